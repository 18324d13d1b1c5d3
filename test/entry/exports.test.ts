import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import ts from 'typescript';
import manifest from '../../package.json';
import { compile, ROOT } from '../support/type-check';

const CORE = `Awaitable Class EngineOptions FieldName Fieldset Hierarchy Inject PolicyLike PolicyThunk RecordOptions Role
  BaseSerializerService FieldContext FieldOptions FieldsError FieldsErrorCode Limits Policy PolicyDefinition PolicyError
  Resource RoleName RoleNames Rule Selection Serializable SerializeCallOptions Serializer SerializerOptions TypedJoinedRule TypedPathRule Viewer Visible
  allOf createSerializer definePolicy is not oneOf owner parseFields pickFields related roleIn signedIn`;

/** Every name here is a promise for good. */
const EXPORTS = {
  index: `${CORE} ClassTransformerOptions Fields FieldsetsAsyncOptions FieldsetsInterceptor FieldsetsModule FieldsetsOptions FieldsetsOptionsFactory
    FieldsetsService PageOptions Serialize SerializeRouteOptions SerializerInterceptor SkipFieldsets`,
  core: CORE,
  'class-transformer': 'ClassSerializerInterceptor',
  orm: `DrizzleProjection findOneOrFail FindOptions findPage HookedProjectionOptions ListOptions MongoosePopulate
    MongooseProjection Page ProjectionOptions QueryDelegate RecordOf ResolvedWhereOf resolveWhere Source toDrizzle
    toMongoose toPrisma toTypeOrm TypeOrmProjection WhereOf`,
  cache: 'FieldsetsCacheInterceptor',
  graphql: 'FieldsetsGraphQLModule',
  swagger: 'withFieldsets WithFieldsetsOptions',
  client: 'Choices KnownChoices Selected SelectionText Sent select',
  testing: 'AccessMatrix Explanation accessMatrix explain',
};

/** These only infer or check the types of an app's own arguments. No app has a value to annotate with one. */
const INFERENCE_ONLY =
  `AddedField AnyRule Both Bounds Capturing Comparable ForRecord KeyOf Known Part PartOver PathRulesIn RecordAt
  StoredFields WithUser`.split(/\s+/);

describe('the entry points', () => {
  const declarations = (entry) => join(ROOT, `dist/cjs/entry/${entry}.d.ts`);
  const { program } = compile(Object.keys(EXPORTS).map(declarations));
  const checker = program.getTypeChecker();

  it('are these', () => {
    expect(Object.keys(manifest.exports)).toEqual([
      ...Object.keys(EXPORTS).map((entry) => (entry === 'index' ? '.' : `./${entry}`)),
      './package.json',
    ]);
  });

  it.each(Object.entries(EXPORTS))('%s exports just its list, each with a doc comment', (entry, names) => {
    const symbols = checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(declarations(entry))));
    expect(symbols.map(({ name }) => name).sort()).toEqual(names.split(/\s+/).sort());
    const undocumented = symbols.filter(
      (symbol) => checker.getAliasedSymbol(symbol).getDocumentationComment(checker).length === 0,
    );
    expect(undocumented.map(({ name }) => name)).toEqual([]);
  });

  it.each(Object.keys(EXPORTS))('%s has only types in its signatures that an app can import', (entry) => {
    const resolve = (symbol) => (symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol);
    const exportsOf = (name) =>
      checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(declarations(name)))).map(resolve);
    const importable = new Set([...exportsOf(entry), ...(entry === 'client' ? [] : exportsOf('core'))]);
    if (!['core', 'client'].includes(entry)) for (const symbol of exportsOf('index')) importable.add(symbol);

    const missing = new Set();
    const visit = (node) => {
      const name = node.typeName ?? (ts.isExpressionWithTypeArguments(node) && node.expression);
      const symbol = name && resolve(checker.getSymbolAtLocation(name));
      const isOurs = symbol && symbol.declarations[0].getSourceFile().fileName.startsWith(join(ROOT, 'dist'));
      if (isOurs && !(symbol.flags & ts.SymbolFlags.TypeParameter) && !importable.has(symbol)) missing.add(symbol.name);
      ts.forEachChild(node, visit);
    };
    // What an alias stands for is its own affair, like a function's body.
    const signatures = exportsOf(entry).flatMap((symbol) => symbol.declarations);
    signatures.filter((node) => !ts.isTypeAliasDeclaration(node)).forEach(visit);
    expect([...missing].filter((name) => !INFERENCE_ONLY.includes(name))).toEqual([]);
  });

  // The CommonJS build copies what a folder's index re-exports, so an import cycle through one would leave it undefined.
  it.each(Object.keys(EXPORTS))('%s loads as CommonJS with no export left undefined', (entry) => {
    const folder = join(ROOT, 'dist/cjs');
    const script = `require(process.argv[1] + '/entry/${entry}.js');
      const ours = Object.values(require.cache).filter(({ id }) => id.startsWith(process.argv[1]));
      const names = ours.flatMap(({ exports }) => Object.keys(exports).filter((name) => exports[name] === undefined));
      console.log(JSON.stringify({ isLoaded: ours.length > 0, names }));`;
    const output = execFileSync(process.execPath, ['-e', script, folder], { encoding: 'utf8' });
    expect(JSON.parse(output)).toEqual({ isLoaded: true, names: [] });
  });

  it('have sound declarations, with no `any`', () => {
    const own = program.getSourceFiles().filter(({ fileName }) => fileName.startsWith(join(ROOT, 'dist')));
    const hasAny = (node) => node.kind === ts.SyntaxKind.AnyKeyword || ts.forEachChild(node, hasAny);
    expect(own.filter(hasAny).map(({ fileName }) => fileName)).toEqual([]);
    expect(own.length).toBeGreaterThan(Object.keys(EXPORTS).length);
  });
});
