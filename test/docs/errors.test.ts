import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';
import { ROOT } from '../support/type-check';

/** The text of a string, a template or a sum of them, with a gap for each part that is computed. */
function textOf(node) {
  if (ts.isStringLiteralLike(node)) return node.text;
  if (ts.isTemplateExpression(node))
    return [node.head, ...node.templateSpans.map(({ literal }) => literal)].map(({ text }) => text).join('…');
  const isSum = ts.isBinaryExpression(node) && node.operatorToken.kind === ts.SyntaxKind.PlusToken;
  return isSum ? textOf(node.left) + textOf(node.right) : '…';
}

/** Comments are left out, so that one can't stand in for a message that is gone. */
function textsInSource() {
  const texts = new Set<string>();
  const visit = (node) => {
    texts.add(textOf(node));
    ts.forEachChild(node, visit);
  };
  for (const file of readdirSync(join(ROOT, 'src'), { recursive: true, encoding: 'utf8' })) {
    if (/\.c?ts$/.test(file))
      visit(ts.createSourceFile(file, readFileSync(join(ROOT, 'src', file), 'utf8'), ts.ScriptTarget.Latest));
  }
  return [...texts];
}

it('quotes only messages that the source has', () => {
  const rows = readFileSync(join(ROOT, 'docs/reference/errors.md'), 'utf8').match(/^\| (?!message|-).*?\|/gm);
  const quotes = rows.map((cell) => [...cell.matchAll(/"(.*?)"/g)].map((match) => match[1]));
  expect(rows.filter((_, index) => quotes[index].length === 0)).toEqual([]);

  const texts = textsInSource();
  expect(quotes.flat().filter((quote) => !texts.some((text) => text.includes(quote)))).toEqual([]);
});
