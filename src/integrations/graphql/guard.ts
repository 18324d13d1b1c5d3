import type { ExecutionContext } from '@nestjs/common';
import type { Entry, Plan } from '../../fieldset/index.js';
import { andThen, type Awaitable, isObject } from '../../language.js';
import { GRAPHQL_FIELDSET, toRefusal } from '../../nest/index.js';
import { isComputed, isGetter, Typed } from '../../policy/index.js';
import { followCopy } from './copies.js';
import { checkGuardedAbove } from './coverage.js';
import { sharePath } from './paths.js';
import { entryOf } from './places.js';
import { attempt, filterResult } from './results.js';
import { standIn } from './stand-in.js';
import type { Member, RecordType } from './types.js';
import type { Visit } from './visit.js';
import type { ResolverArguments, Site, Visits } from './visits.js';

export type Resolve = (...call: ResolverArguments) => unknown;

/** The app's resolver would read the same value as the policy does. */
function readsAsStored({ list }: Plan, { field }: Entry, { property }: Member, record: unknown): boolean {
  if (isComputed(field) || field.transform || field.source !== property) return false;
  return !isObject(record) || property in record || !isGetter(list, field);
}

/** Puts the policies in front of one field's resolver, and behind it. */
export class FieldGuard {
  constructor(
    private readonly visits: Visits,
    private readonly type: RecordType,
    private readonly member: Member,
    /** Undefined where the server's default reads the field. */
    private readonly resolver: Resolve | undefined,
    private readonly byDefault: Resolve,
  ) {}

  resolve(call: ResolverArguments): unknown {
    const { visits, type, member } = this;
    sharePath(call[3]);
    checkGuardedAbove(call[3]);
    const [record, , , { path }] = call;
    const site: Site = { visits, call, declared: undefined };
    return attempt(() => {
      if (!member.hasResolver) followCopy(path, member.property);
      const declared = visits.declaredAbove(path);
      // At the root of an operation there is no record, though the type may be one elsewhere.
      if (!path.prev || !visits.isGuarded(type, record, declared, path)) return filterResult(this.run(site), site);

      return andThen(visits.of(call), (visit) => {
        const plan = visit.planFor(type, record, declared);
        const entry = entryOf(plan, member);
        if (!entry) return null;
        const below: Site = { visits, call, declared: visits.declare(path, entry.below) };
        return this.resolveEntry(visit, plan, entry, below);
      });
    }, site);
  }

  /** The event stream is read by the server, past every resolver, so its errors are filtered here. */
  subscribe(subscribe: Resolve, call: ResolverArguments): unknown {
    const site: Site = { visits: this.visits, call, declared: undefined };
    const guarded = (stream: AsyncIterable<unknown>): AsyncIterable<unknown> => ({
      [Symbol.asyncIterator]() {
        const events = stream[Symbol.asyncIterator]();
        const next = async (): Promise<IteratorResult<unknown>> => attempt(() => events.next(), site);
        return { next, return: events.return?.bind(events), throw: events.throw?.bind(events) };
      },
    });
    offerFieldset(site);
    return attempt(
      () =>
        andThen(subscribe(...call), (stream) => {
          if (stream instanceof Error) throw stream;
          return isObject(stream) && Symbol.asyncIterator in stream
            ? guarded(stream as AsyncIterable<unknown>)
            : stream;
        }),
      site,
    );
  }

  private resolveEntry(visit: Visit, plan: Plan, entry: Entry, site: Site): unknown {
    const { member } = this;
    return andThen(visit.verdictOf(plan, entry, site), (verdict) => {
      if (verdict === false) return null;
      // A mask takes the resolver's place, since there is no telling what that would read.
      if (verdict !== true) return filterResult(visit.read(plan, entry, verdict, site), site);
      if (member.hasResolver || readsAsStored(plan, entry, member, site.call[0]))
        return filterResult(this.run(site), site);
      return andThen(visit.read(plan, entry, true, site), (read) => {
        const [value, below] = read instanceof Typed ? [read.value, this.under(read, entry, site)] : [read, site];
        return filterResult(this.runWith(value, below), below);
      });
    });
  }

  /** The class that `@Type` names says what a plain value holds, unless the field's own type does. */
  private under({ policy }: Typed, { below }: Entry, site: Site): Site {
    const { visits, call } = site;
    if (visits.types.resultsOf(this.member.field.type).some(({ hasPolicy }) => hasPolicy)) return site;
    return { ...site, declared: visits.declare(call[3].path, below.under(policy)) };
  }

  private run(site: Site, parent = site.call[0]): unknown {
    const [, args, context, info] = site.call;
    offerFieldset(site);
    return (this.resolver ?? this.byDefault)(parent, args, context, info);
  }

  /** Passes a value of the policy's through the field's middleware and directives. */
  private runWith(value: unknown, site: Site): Awaitable<unknown> {
    let wasRead = false;
    const result = this.run(
      site,
      standIn(site.call[0], this.member.property, () => ((wasRead = true), value)),
    );
    // A `fieldResolver` that looks under another key has found the stored value.
    return this.resolver ? result : andThen(result, (found) => (wasRead ? found : value));
  }
}

/** Lets a resolver's `@Fields()` find its fieldset. */
function offerFieldset(site: Site): void {
  const { visits, call } = site;
  const info = call[3];
  const build = (context: ExecutionContext): unknown => {
    // A reference resolver has no arguments of its own, and loads one of the entity types.
    const isReference = context.getArgs().length === 3;
    const name = isReference && context.getArgByIndex<{ __typename: string }>(0).__typename;
    const results = visits.types.resultsOf((name && info.schema.getType(name)) || info.returnType);
    return andThen(visits.of(call, isReference ? undefined : context), (visit) => {
      try {
        return visit.fieldsOf(results, site);
      } catch (error) {
        throw toRefusal(error, 'graphql');
      }
    });
  };
  Object.assign(info, { [GRAPHQL_FIELDSET]: build });
}
