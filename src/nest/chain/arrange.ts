// Turns a route's chain into its steps. It reads no metadata and runs nothing.
import type { ClassifiedInterceptor, InterceptorKind } from './kinds.js';
import { StepList } from './step-list.js';
import type { Step } from './steps.js';

/** What the order of the steps depends on, beside the chain. */
export interface RouteFacts {
  readonly hasForRoot: boolean;
  /** How many of the chain's interceptors are global. They come first. */
  readonly globals: number;
  readonly declared: boolean;
  readonly skipped: boolean;
  /** What the handler returns is not the reply. */
  readonly untouched: boolean;
}

interface ChainItem extends ClassifiedInterceptor {
  /** Its position in Nest's chain, or -1 if we added it. */
  readonly index: number;
}

/** A chain, split at the item that applies the route's policy and the selection. */
interface SplitChain {
  readonly outside: ChainItem[];
  readonly selecting?: ChainItem;
  readonly inside: ChainItem[];
}

const ofKind =
  (...kinds: InterceptorKind[]) =>
  ({ kind }: ClassifiedInterceptor): boolean =>
    kinds.includes(kind);

const isDropIn = ofKind('dropIn', 'customDropIn');
const isOther = ofKind('other', 'schema');
const isSchema = ofKind('schema');
const isCache = ofKind('cache');
const added = (kind: InterceptorKind): ChainItem => ({ kind, index: -1 });

/** Adds the interceptors that `forRoot` and `@Serialize` promise, where Nest has left them out or put them elsewhere. */
function completeChain(chain: readonly ClassifiedInterceptor[], route: RouteFacts): ChainItem[] {
  // Where we leave the reply alone, a drop-in must still do all that Nest's own class did.
  const leavesAlone = route.skipped || route.untouched;
  const items = chain.map((one, index): ChainItem =>
    leavesAlone && (isDropIn(one) || isOther(one)) ? { kind: 'other', index } : { ...one, index },
  );
  if (route.skipped) return items.filter(isOther);

  if (route.hasForRoot) {
    // Global interceptors miss gateways before Nest 12, and a hybrid app's microservices.
    if (!items.some(ofKind('forRoot'))) items.splice(route.globals, 0, added('forRoot'));
    // One more goes outside all the others, to filter the instances that they add.
    items.unshift(added('forRoot'));
  }
  if (!route.declared) return items;
  // Without `forRoot`, `@Serialize` acts where it was written, as any `@UseInterceptors` does.
  if (!route.hasForRoot && items.some(ofKind('serialize'))) return items;
  return [...items.filter(({ kind }) => kind !== 'serialize'), added('serialize')];
}

/** The position at which the route's policy and the selection apply, or -1 if the chain has nothing of ours. */
function selectingPosition(items: readonly ChainItem[], declared: boolean): number {
  // The cache stores filtered output only, so the selection is never applied outside it.
  const cache = items.findLastIndex(isCache);
  if (declared) return Math.max(cache, items.findLastIndex(ofKind('serialize', 'dropIn')));
  const dropIn = items.findIndex(isDropIn);
  const innermostOfOurs = items.findLastIndex((item) => !isOther(item));
  return Math.max(cache, dropIn >= 0 ? dropIn : innermostOfOurs);
}

/** Every schema serializer ends up inside the selecting item, because a schema needs the whole value. */
function splitChain(items: ChainItem[], declared: boolean): SplitChain {
  const at = selectingPosition(items, declared);
  if (at < 0) return { outside: items, inside: [] };

  const schema = items.findIndex(isSchema);
  const isSchemaOutside = schema >= 0 && schema < at;
  if (isSchemaOutside && !declared && !items.slice(schema).some(isCache)) {
    // Moving our filter out, and not the schema in, keeps the order of the app's own interceptors.
    return { outside: items.slice(0, schema), selecting: added('manual'), inside: items.slice(schema) };
  }
  const outside = items.slice(0, at);
  return {
    outside: outside.filter((item) => !isSchema(item)),
    selecting: items[at],
    inside: [...outside.filter(isSchema), ...items.slice(at + 1)],
  };
}

/** Gives the steps that run for a chain. Both are outermost first. */
export function arrange(chain: readonly ClassifiedInterceptor[], route: RouteFacts): Step[] {
  const { outside, selecting, inside } = splitChain(completeChain(chain, route), route.declared);
  // Our other interceptors in there are dropped. They would hide fields before the drop-in or the schema had its turn.
  const keptInside = inside.filter((item) => isOther(item) || isDropIn(item));
  const items = [...outside, ...(selecting ? [selecting] : []), ...keptInside];
  const outermostOfOurs = items.findIndex((item) => !isOther(item));

  const steps = new StepList();
  for (const [position, item] of [...items.entries()].reverse()) {
    const { kind, index, options } = item;
    if (isOther(item)) {
      const isFilteredLater = outermostOfOurs >= 0 && position > outermostOfOurs && !route.untouched;
      if (isFilteredLater) steps.addWatch(route.hasForRoot ? 'all' : 'none');
      steps.addOther(index);
      continue;
    }
    if (kind === 'customDropIn') {
      // The app's own code serializes here, and a filter step follows it.
      steps.addWatch('policies', options?.transformerPackage ? undefined : options);
      steps.addOther(index);
    }
    const selects = item === selecting;
    if (kind === 'dropIn' && !outside.includes(item)) {
      steps.addFilter({ selects, converts: true, options });
    } else {
      const isConverted = kind === 'customDropIn' || keptInside.some(isDropIn);
      steps.addFilter({ selects, converts: selects && !isConverted });
    }
    if (kind === 'cache') steps.addCache(index);
  }
  return steps.finish();
}
