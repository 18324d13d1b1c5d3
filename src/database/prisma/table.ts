// Describes a Prisma model to the finders.
import { PolicyError } from '../../errors.js';
import { remember } from '../../utils.js';
import type { Column, Relation, Table } from '../conditions/index.js';
import type { ClientFacts, DataModel, DataModelField } from './client.js';
import { type FieldText, parseSchema, type SchemaText } from './schema-text.js';

const PROVIDERS = { postgresql: 'postgresql', postgres: 'postgresql', mysql: 'mysql', sqlite: 'sqlite' } as const;

type Provider = (typeof PROVIDERS)[keyof typeof PROVIDERS];

export interface PrismaColumn extends Column {
  readonly provider: Provider;
  /** The length to which PostgreSQL pads a `Char` with spaces. It reads them back, but ignores them in a comparison. */
  readonly paddedLength: number | undefined;
}

export interface PrismaRelation extends Relation {
  /** The table that has the relation. */
  readonly source: PrismaTable;
  readonly target: PrismaTable;
  /** Prisma takes no `where` for loading a single record that is required. */
  readonly takesWhere: boolean;
  /** The target's property that leads back, unless that is a list. */
  readonly parentProperty: string | undefined;
}

export interface PrismaTable extends Table {
  /** What `findUnique` knows the primary key by. */
  readonly keyName: string;
  /** The most values that one condition may have. */
  readonly maxValues: number;
}

/**
 * Just under half of what Prisma binds in one statement. Past its limit, Prisma may run the statement once for each part
 * of its longest list. That is right for a list of parents' keys, and wrong for one under a negation or in a count.
 * A condition that is this short never has the longest list of such a statement.
 */
const MAX_VALUES: Record<Provider, number> = { postgresql: 16_000, mysql: 32_000, sqlite: 490 };

const DAY = 86_400_000;

const TYPES: Record<string, Column['type']> = {
  String: 'text',
  Boolean: 'boolean',
  Int: 'integer',
  BigInt: 'integer',
  Float: 'float',
  Decimal: 'decimal',
  DateTime: 'date',
};

/** The database refuses most values for these, or compares them otherwise than they read. */
const OPAQUE_NATIVE_TYPES = ['Inet', 'Xml', 'Bit', 'VarBit', 'Money', 'Time', 'Timetz', 'Float'];

/** PostgreSQL refuses to compare a column with a number that it couldn't hold. */
const POSTGRES_RANGES: Record<string, Column['range']> = {
  SmallInt: [-32_768, 32_767],
  Int: [-(2 ** 31), 2 ** 31 - 1],
  Integer: [-(2 ** 31), 2 ** 31 - 1],
  Oid: [0, 2 ** 32 - 1],
  Real: [-3.4e38, 3.4e38],
};

function rangeOf(prismaType: string, nativeType: string | undefined, provider: Provider): Column['range'] {
  if (provider === 'postgresql') return POSTGRES_RANGES[nativeType ?? prismaType];
  // Prisma takes no BigInt for an `Int`.
  return prismaType === 'Int' ? [Number.MIN_SAFE_INTEGER, Number.MAX_SAFE_INTEGER] : undefined;
}

function typeOf(prismaType: string, { nativeType = '', isList }: FieldText): Column['type'] {
  if (nativeType === 'Uuid') return 'uuid';
  if (OPAQUE_NATIVE_TYPES.includes(nativeType) || (isList && prismaType === 'DateTime')) return 'other';
  return TYPES[prismaType] ?? 'other';
}

/** Prisma can't name a collation in a query, and on MySQL its migrations choose one that ignores case. */
function leniencyOf({ nativeType }: FieldText, provider: Provider): string | undefined {
  if (nativeType === 'Citext') return "is a Citext, which Prisma can't compare exactly";
  return provider === 'mysql' ? "is text on MySQL, which Prisma can't compare exactly" : undefined;
}

export const unreadableSchema = (): PolicyError =>
  new PolicyError("A finder can't read the schema from this Prisma client. The finders work with Prisma 6 and 7.");

/** The tables of one generated client. Each is described when it is first asked for. */
class Schema {
  private readonly tables = new Map<string, PrismaTable>();
  private readonly provider: Provider;

  constructor(
    private readonly dataModel: DataModel,
    private readonly text: SchemaText,
  ) {
    const { provider } = text;
    if (provider === undefined) throw unreadableSchema();
    if (!Object.hasOwn(PROVIDERS, provider)) {
      throw new PolicyError(
        `The finders work on PostgreSQL, MySQL, MariaDB and SQLite, and not on ${provider}. Use toPrisma().`,
      );
    }
    this.provider = PROVIDERS[provider as keyof typeof PROVIDERS];
  }

  tableOf(name: string): PrismaTable {
    return remember(this.tables, name, () => {
      const model = this.text.models.get(name);
      if (!model) throw unreadableSchema();
      const fields = new Map(this.fieldsOf(name).map((field) => [field.name, field]));
      const properties = new Map<string, PrismaColumn | PrismaRelation>();
      const property = (path: string): PrismaColumn | PrismaRelation | undefined => {
        const field = fields.get(path);
        if (!field) return undefined;
        return remember(properties, path, () =>
          field.relationName ? this.relationOf(name, field) : this.columnOf(name, field),
        );
      };
      return {
        name,
        classes: [{ type: undefined, where: true }],
        primaryKey: model.key?.fields.map((path) => property(path) as PrismaColumn) ?? [],
        keyName: model.key?.name ?? '',
        maxValues: MAX_VALUES[this.provider],
        property,
      };
    });
  }

  private fieldsOf(model: string): readonly DataModelField[] {
    return this.dataModel.models[model]?.fields ?? [];
  }

  private textOf(model: string, { name }: DataModelField): FieldText {
    const field = this.text.models.get(model)?.fields.get(name);
    if (!field) throw unreadableSchema();
    return field;
  }

  private columnOf(model: string, field: DataModelField): PrismaColumn {
    const { provider } = this;
    const text = this.textOf(model, field);
    const members = this.text.enums.get(field.type);
    const type = members ? 'enum' : typeOf(field.type, text);
    return {
      kind: 'column',
      path: field.name,
      type,
      nullable: text.isOptional,
      isList: text.isList,
      members,
      range: rangeOf(field.type, text.nativeType, provider),
      dateStep: text.nativeType === 'Date' ? DAY : undefined,
      problem: field.type === 'Json' ? 'holds JSON' : undefined,
      leniency: type === 'text' ? leniencyOf(text, provider) : undefined,
      provider,
      paddedLength: provider === 'postgresql' && text.nativeType === 'Char' ? (text.length ?? 1) : undefined,
    };
  }

  private relationOf(model: string, field: DataModelField): PrismaRelation {
    const { isList, isOptional } = this.textOf(model, field);
    const inverse = this.fieldsOf(field.type).find(
      (other) => other !== field && other.relationName === field.relationName && other.type === model,
    );
    return {
      kind: 'relation',
      path: field.name,
      many: isList,
      source: this.tableOf(model),
      target: this.tableOf(field.type),
      takesWhere: isList || isOptional,
      parentProperty: inverse && !this.textOf(field.type, inverse).isList ? inverse.name : undefined,
    };
  }
}

const schemas = new WeakMap<DataModel, Schema>();

/** The table of a delegate. */
export function tableOf({ dataModel, schemaText, modelName }: ClientFacts): PrismaTable {
  return remember(schemas, dataModel, () => new Schema(dataModel, parseSchema(schemaText))).tableOf(modelName);
}
