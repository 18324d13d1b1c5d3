export {
  type Choices,
  type KnownChoices,
  select,
  type Selected,
  type SelectionText,
  type Sent,
} from '../client/select.js';
