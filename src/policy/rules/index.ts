// Rules say who may see a field or a record. makers.ts has the functions that apps call, and model.ts what they make.
// decide.ts evaluates them. The Audience runs it with roles, and a RuleChecker runs it with a record's values.
// A rule comes out as yes, no or a doubt, and only a yes grants. types.ts lets the compiler check a rule.
export * from './checker.js';
export * from './combine.js';
export * from './decide.js';
export * from './expectation.js';
export * from './makers.js';
export type { Matcher } from './matchers.js';
export * from './model.js';
export type { KeyOf } from './path-types.js';
export * from './print.js';
export * from './truth.js';
export type { Known, Rule, TypedJoinedRule, TypedPathRule } from './types.js';
export * from './values.js';
export * from './viewer-tests.js';
