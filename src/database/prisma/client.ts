// What is read from Prisma's client. It has no public API for its schema, so every private name is in this file.
import type { Dictionary } from '../../utils.js';

/** Such as `prisma.user`. */
export interface Delegate {
  findMany(args: Dictionary): Promise<Dictionary[]>;
  findUnique(args: Dictionary): Promise<Dictionary | null>;
  count(args: Dictionary): Promise<number>;
}

/** It doesn't say whether a field is a list, optional or a key. Only the schema's text does. */
export interface DataModel {
  readonly models: Readonly<Record<string, { readonly fields: readonly DataModelField[] }>>;
}

export interface DataModelField {
  readonly name: string;
  readonly type: string;
  /** The same for both ends of a relation. */
  readonly relationName?: string;
}

export interface ClientFacts {
  readonly modelName: string;
  readonly dataModel: DataModel;
  /** Empty where Prisma doesn't show it. */
  readonly schemaText: string;
  readonly isTransaction: boolean;
  /** Whether the client's global `omit` names a column. */
  omits(modelName: string, column: string): boolean;
}

interface PrivateDelegate {
  $name?: string;
  /** The client as it was before its last extension. A query through it would skip that extension, so none is run. */
  $parent?: {
    $connect?: unknown;
    _runtimeDataModel?: Partial<DataModel>;
    _engineConfig?: { inlineSchema?: unknown };
    _globalOmit?: Record<string, Dictionary | undefined>;
  };
}

export const isDelegate = (source: object): source is Delegate => 'findMany' in source && '$name' in source;

/** Undefined where Prisma doesn't keep its models where it did in versions 6 and 7. */
export function readClient(delegate: object): ClientFacts | undefined {
  const { $name: modelName = '', $parent: client } = delegate as PrivateDelegate;
  const dataModel = client?._runtimeDataModel;
  if (!client || !dataModel?.models?.[modelName]) return undefined;
  const schemaText = client._engineConfig?.inlineSchema;
  const omitted = client._globalOmit;
  return {
    modelName,
    dataModel: dataModel as DataModel,
    schemaText: typeof schemaText === 'string' ? schemaText : '',
    isTransaction: client.$connect === undefined,
    omits: (model, column) => omitted?.[model.charAt(0).toLowerCase() + model.slice(1)]?.[column] === true,
  };
}
