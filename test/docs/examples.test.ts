// The editor is a part of the manual, so its comments are checked as the pages are.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';
import { compile, ROOT } from '../support/type-check';
import { errorsInSamples, exportsOf } from './samples';

const ENTRIES = readdirSync(join(ROOT, 'src/entry')).map((file) => file.replace('.ts', ''));
const declarationsOf = (entry) => join(ROOT, `dist/cjs/entry/${entry}.d.ts`);

/** The compiler's own parser would end an example at its first decorator, which it takes for a tag. */
const EXAMPLE =
  /^ *\* @example\n([^]*?)(?=^ *\* @(?:example|default|throws|param|returns|see|internal|deprecated)\b|^ *\*\/)/gm;

function examplesIn(file) {
  const text = readFileSync(join(ROOT, 'src', file), 'utf8');
  const examples = [...text.matchAll(EXAMPLE)].map(({ 1: comment, index }) => ({
    name: `${file}-${text.slice(0, index).split('\n').length}`,
    code: comment.replace(/^ *\* ?/gm, ''),
  }));
  expect([file, examples.length]).toEqual([file, text.split('@example').length - 1]);
  return examples;
}

it('has examples that compile', () => {
  const files = readdirSync(join(ROOT, 'src'), { recursive: true }).filter((file) => /\.c?ts$/.test(file));
  const examples = files.flatMap(examplesIn);
  expect(examples.length).toBeGreaterThan(ENTRIES.length);

  const ours = ENTRIES.filter((entry) => entry !== 'index').map((entry) => `nestjs-fieldsets/${entry}`);
  const given = ['nestjs-fieldsets', ...ours, './app', './handler', '@nestjs/common'];
  // An example may be the inside of an async handler, so it may `await` at its top level.
  expect(errorsInSamples(examples, given, { module: ts.ModuleKind.Preserve })).toEqual([]);
}, 180_000);

let program;
beforeAll(() => void (program = compile(ENTRIES.map(declarationsOf)).program));

describe.each(ENTRIES)('the entry point %s', (entry) => {
  let checker, symbols;
  beforeAll(() => {
    checker = program.getTypeChecker();
    symbols = exportsOf(program, declarationsOf(entry)).map((symbol) => checker.getAliasedSymbol(symbol));
  });
  const isUndocumented = (symbol) => symbol.getDocumentationComment(checker).length === 0;

  it('has a doc comment on each name, and on each option and method', () => {
    const isPublic = (member) =>
      member.name && ts.isIdentifier(member.name) && !(ts.getCombinedModifierFlags(member) & ts.ModifierFlags.Private);
    const undocumented = symbols.flatMap((symbol) => {
      const members = symbol.declarations.flatMap(({ members = [] }) => members.filter(isPublic));
      const bare = members.map(({ name }) => checker.getSymbolAtLocation(name)).filter(isUndocumented);
      return [...(isUndocumented(symbol) ? [symbol.name] : []), ...bare.map(({ name }) => `${symbol.name}.${name}`)];
    });
    expect(undocumented).toEqual([]);
  });

  it('has an example for each function, class and constant', () => {
    const values = symbols.filter(({ flags }) => flags & ts.SymbolFlags.Value);
    const bare = values.filter((symbol) => !symbol.declarations.some((node) => hasExample(node)));
    expect(bare.map(({ name }) => name)).toEqual([]);
  });
});

/** A class may have its examples on its methods. */
const hasExample = (node) =>
  (ts.isVariableDeclaration(node) ? node.parent.parent : node).getFullText().includes('@example');
