import { Exclude } from 'class-transformer';

/** Not among the users, so that only the suites which want class-transformer load it. */
export class Account {
  id = 1;
  @Exclude() password = 'secret';
}
