// Turns rules, filters and sorts into one neutral condition, for no ORM in particular. All that is decided about
// access is decided here. Start with condition.ts for what comes out, and table.ts for what an adapter must describe.
export { hasKeyIn } from './compare.js';
export * from './condition.js';
export { filterCondition } from './filter.js';
export { ascending, type OrderBy, type SortedGroup, sortedGroups } from './order.js';
export { RuleTranslator } from './rule-condition.js';
export * from './table.js';
export { Visibility } from './visibility.js';
