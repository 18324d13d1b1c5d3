// Translates a neutral condition. A MongoDB filter can't reach another collection, so there are two ways through a relation:
//
// - Keys first: one query lists the keys of the related documents that match, and the filter has them in an `$in`. That
//   uses the parents' index, and suits a query over a whole collection. The list has to fit in a filter.
// - A lookup: a `$lookup` stage looks for a match for each parent. It has no bound, and suits a query of few parents.
import { PolicyError } from '../../errors.js';
import { remember } from '../../utils.js';
import type { Clause, Exists, OrderBy } from '../conditions/index.js';
import { TooManyValuesError } from '../find/adapter.js';
import { allOf, type FilterOptions, FilterWriter, not } from './filters.js';
import { joinsByText } from './joins.js';
import type { Filter, MongooseModel, Stage } from './mongoose.js';
import { inScope, type Scope } from './scope.js';
import { keyCountStages, keysAt, lookupStage, matchStages, SCRATCH, sortStages, subdocumentsAt } from './stages.js';
import type { Reference, Subdocuments } from './table.js';

/** The most keys in one filter. As ObjectIds they take an eighth of the 16 MB that MongoDB allows. */
const MAX_KEYS = 100_000;

/** The documents that match `filter`, and then pass the `stages`, of which there are none without a lookup. */
export interface Selection {
  readonly filter: Filter;
  readonly stages: readonly Stage[];
}

/** The sort comes before the lookups, so that a limit stops them early. */
export function pipelineOf({ filter, stages }: Selection, sort: readonly OrderBy[] = []): Stage[] {
  return [...matchStages(filter), ...sortStages(sort), ...stages];
}

interface Strategy extends FilterOptions {
  readonly prefers: 'keys' | 'lookups';
}

/** Translates the conditions of one call of a finder, whose page and total share the keys that were listed. */
export class Translator {
  private readonly listed = new Map<Reference, Map<Exists['where'], Promise<unknown[]>>>();

  /** @param filters what else must hold */
  select(scope: Scope, where: true | Clause, prefers: Strategy['prefers'], ...filters: Filter[]): Promise<Selection> {
    return new Writer(this, scope.model, { prefers, isCollated: scope.isCollated }).select(where, filters);
  }

  /** A filter that stands alone. The app may run it under any collation. */
  async filterOf(model: MongooseModel, where: Clause): Promise<Filter> {
    const strategy = { prefers: 'keys', isCollated: true, willBeCast: true } as const;
    return (await new Writer(this, model, strategy).select(where)).filter;
  }

  /** The keys of the related documents that match. Past the bound, it gives one too many. */
  keysOf(reference: Reference, where: Exists['where']): Promise<unknown[]> {
    const { join } = reference;
    const byCondition = remember(this.listed, reference, () => new Map<Exists['where'], Promise<unknown[]>>());
    return remember(byCondition, where, () =>
      inScope(join.model.find(join.match), async (scope) => {
        const selection = await this.select(scope, where, 'keys', scope.filter);
        const stages = [
          ...keyCountStages(join, scope.isCollated),
          { $limit: MAX_KEYS + 1 },
          { $project: { _id: 0, key: 1 } },
        ];
        const rows = await scope.aggregate([...pipelineOf(selection), ...stages], { batchSize: MAX_KEYS + 2 });
        return rows.map(({ key }) => key);
      }),
    );
  }
}

const partsOf = (clause: Clause): Clause[] => (clause.kind === 'and' ? clause.parts.flatMap(partsOf) : [clause]);

/** Writes one query. It awaits one thing at a time, as a transaction must. */
class Writer {
  private readonly filters: FilterWriter;
  private keysLeft = MAX_KEYS;
  private scratchFields = 0;

  constructor(
    private readonly translator: Translator,
    private readonly model: MongooseModel,
    private readonly strategy: Strategy,
  ) {
    this.filters = new FilterWriter(model, strategy);
  }

  /** The parts that need no lookup come first, where an index can serve them. */
  async select(where: true | Clause, given: readonly Filter[] = []): Promise<Selection> {
    const filters = [...given];
    const stages: Stage[] = [];
    for (const part of where === true ? [] : partsOf(where)) {
      const lookups: Stage[] = [];
      const filter = await this.write(part, '', lookups);
      if (lookups.length === 0) filters.push(filter);
      else stages.push(...lookups, { $match: filter });
    }
    return { filter: allOf(filters), stages };
  }

  /** @param lookups is given the stages that must run before the filter */
  private async write(clause: Clause, prefix: string, lookups: Stage[]): Promise<Filter> {
    if ('parts' in clause) {
      const parts: Filter[] = [];
      for (const part of clause.parts) parts.push(await this.write(part, prefix, lookups));
      return { [`$${clause.kind}`]: parts };
    }
    let filter: Filter;
    if (clause.kind === 'test') filter = this.filters.test(clause, prefix);
    else if (!clause.relation.isSubdocument) filter = await this.throughReference(clause, prefix, lookups);
    else if (clause.relation.many) filter = await this.inList(clause, prefix, lookups);
    else filter = await this.inSubdocument(clause, prefix, lookups);
    return clause.negated ? not(filter) : filter;
  }

  private async inSubdocument({ relation, where }: Exists, prefix: string, lookups: Stage[]): Promise<Filter> {
    const path = prefix + relation.path;
    const isStored = this.filters.where(path, { $type: 'object' });
    const isUnset = this.filters.where(path, { $exists: false });
    const exists = (relation as Subdocuments).existsIfUnset ? { $or: [isStored, isUnset] } : isStored;
    return where === true ? exists : allOf([exists, await this.write(where, `${path}.`, lookups)]);
  }

  /** One subdocument must pass all of the condition. */
  private async inList({ relation, where }: Exists, prefix: string, lookups: Stage[]): Promise<Filter> {
    const path = prefix + relation.path;
    const selection = await this.select(where);
    if (selection.stages.length === 0) return this.filters.where(path, { $elemMatch: selection.filter });
    // Each subdocument needs lookups of its own, so they go through a pipeline as documents.
    const as = this.scratchField();
    const pipeline = [{ $documents: '$$items' }, ...pipelineOf(selection), ...FIND_ANY];
    lookups.push({ $lookup: { let: { items: subdocumentsAt(path) }, pipeline, as } });
    return hasFound(as);
  }

  private async throughReference({ relation, where }: Exists, prefix: string, lookups: Stage[]): Promise<Filter> {
    const reference = relation as Reference;
    const { join } = reference;
    const { prefers, isCollated, willBeCast } = this.strategy;
    const path = prefix + join.local.path;
    const canLookUp = !willBeCast && join.model.db === this.model.db;
    // Under a collation each text key takes a regular expression, which is too slow for many.
    const prefersLookup = prefers === 'lookups' || (isCollated && joinsByText(join));

    if (!join.firstBy && !(canLookUp && prefersLookup)) {
      const keys = await this.translator.keysOf(reference, where);
      if (keys.length <= this.keysLeft) {
        this.keysLeft -= keys.length;
        // A key is only checked for exactness under the schema's own collation, for the same reason.
        const isExact = willBeCast ? this.model.schema.options.collation !== undefined : isCollated;
        const filters = new FilterWriter(this.model, { isCollated: isExact, willBeCast });
        return filters.compare(join.local, path, 'in', keys);
      }
    }
    if (!canLookUp) throw this.needsLookup(reference);

    const [keys, as] = [this.scratchField(), this.scratchField()];
    const filter = await inScope(join.model.find(join.match), (scope) => scope.filter);
    const pipeline = [...pipelineOf(await this.select(where)), ...FIND_ANY];
    lookups.push(
      { $set: { [keys]: keysAt(path, join.local) } },
      lookupStage(join, { keys, filter, isCollated, pipeline, as }),
    );
    return hasFound(as);
  }

  private needsLookup({ path, join }: Reference): PolicyError {
    const cause = join.firstBy
      ? `"${path}" is a justOne whose foreignField has no unique index`
      : `more than ${MAX_KEYS.toLocaleString('en')} related documents match by the time it reaches "${path}"`;
    const limit = this.strategy.willBeCast
      ? "resolveWhere() gives a plain filter, which can't hold one. Use findPage()"
      : `${join.model.modelName} is on another connection, which a $lookup can't reach`;
    const Refusal = join.firstBy ? PolicyError : TooManyValuesError;
    return new Refusal(`A condition on ${this.model.modelName} needs a $lookup, because ${cause}. ${limit}.`);
  }

  private scratchField(): string {
    return `${SCRATCH}.join${this.scratchFields++}`;
  }
}

const FIND_ANY: readonly Stage[] = [{ $limit: 1 }, { $replaceWith: { $literal: {} } }];

const hasFound = (as: string): Filter => ({ [as]: { $size: 1 } });
