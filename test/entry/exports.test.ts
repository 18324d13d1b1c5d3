import { join } from 'node:path';
import ts from 'typescript';
import manifest from '../../package.json';
import { compile, ROOT } from '../support/type-check';

const CORE = `BaseSerializerService FieldContext FieldOptions FieldsError FieldsErrorCode Limits Policy PolicyDefinition PolicyError
  Resource RoleName RoleNames Rule Selection Serializable SerializeCallOptions Serializer SerializerOptions TypedJoinedRule TypedPathRule Viewer Visible
  allOf createSerializer definePolicy is not oneOf owner parseFields pickFields related roleIn signedIn`;

/** Every name here is a promise for good. */
const EXPORTS = {
  index: `${CORE} Fields Fieldset FieldsetsAsyncOptions FieldsetsInterceptor FieldsetsModule FieldsetsOptions FieldsetsOptionsFactory
    FieldsetsService PageOptions Serialize SerializeRouteOptions SerializerInterceptor SkipFieldsets`,
  core: CORE,
  'class-transformer': 'ClassSerializerInterceptor',
  orm: `DrizzleProjection findOneOrFail FindOptions findPage HookedProjectionOptions ListOptions MongoosePopulate
    MongooseProjection Page ProjectionOptions QueryDelegate RecordOf ResolvedWhereOf resolveWhere Source toDrizzle
    toMongoose toPrisma toTypeOrm TypeOrmProjection WhereOf`,
  cache: 'FieldsetsCacheInterceptor',
  graphql: 'FieldsetsGraphQLModule',
  swagger: 'withFieldsets',
  client: 'Selected select',
  testing: 'AccessMatrix Explanation accessMatrix explain',
};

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

  it('have sound declarations, with no `any`', () => {
    const own = program.getSourceFiles().filter(({ fileName }) => fileName.startsWith(join(ROOT, 'dist')));
    const hasAny = (node) => node.kind === ts.SyntaxKind.AnyKeyword || ts.forEachChild(node, hasAny);
    expect(own.filter(hasAny).map(({ fileName }) => fileName)).toEqual([]);
    expect(own.length).toBeGreaterThan(Object.keys(EXPORTS).length);
  });
});
