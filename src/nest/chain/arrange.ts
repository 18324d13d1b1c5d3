import { Draft, type Link } from './links.js';
import type { ChainMember, ChainRole } from './members.js';

export interface Setting {
  /** The app has `forRoot`. */
  readonly underModule: boolean;
  /** How many of the members are global. */
  readonly globals: number;
  readonly declared: boolean;
  readonly skipped: boolean;
  /** What the handler returns is not the reply. */
  readonly untouched: boolean;
}

interface Place extends ChainMember {
  readonly index: number;
}

const among =
  (...roles: ChainRole[]) =>
  ({ role }: ChainMember): boolean =>
    roles.includes(role);

const isDropIn = among('dropIn', 'customDropIn');
const isOther = among('other', 'schema');
const added = (role: ChainRole): Place => ({ role, index: -1 });

/** Nest's chain, with the bindings that `forRoot` and `@Serialize` promise but Nest may have left out or misplaced. */
function placesOf(members: readonly ChainMember[], setting: Setting): Place[] {
  // Where we leave the reply alone, a drop-in must still do all that Nest's own class did.
  const leavesAlone = setting.skipped || setting.untouched;
  const places = members.map((member, index): Place =>
    leavesAlone && (isDropIn(member) || isOther(member)) ? { role: 'other', index } : { ...member, index },
  );
  if (setting.skipped) return places.filter(isOther);

  if (setting.underModule) {
    // Global interceptors miss gateways before Nest 12, and a hybrid app's microservices.
    if (!places.some(among('module'))) places.splice(setting.globals, 0, added('module'));
    places.unshift(added('module'));
  }
  if (!setting.declared || (!setting.underModule && places.some(among('declaring')))) return places;
  return [...places.filter(({ role }) => role !== 'declaring'), added('declaring')];
}

/** Where the policy and the selection apply. -1 if nowhere. */
function selectingPlace(places: readonly Place[], declared: boolean): number {
  // The cache stores filtered output only, so the filter is never outside it.
  const cache = places.findLastIndex(among('cache'));
  if (declared) return Math.max(cache, places.findLastIndex(among('declaring', 'dropIn')));
  const dropIn = places.findIndex(isDropIn);
  return Math.max(cache, dropIn >= 0 ? dropIn : places.findLastIndex((place) => !isOther(place)));
}

/** Splits the chain at the selecting place, with every schema serializer inside it: a schema needs the whole value. */
function split(places: Place[], declared: boolean): { outside: Place[]; selecting?: Place; inside: Place[] } {
  const at = selectingPlace(places, declared);
  if (at < 0) return { outside: places, inside: [] };

  const isSchema = among('schema');
  const schema = places.findIndex(isSchema);
  if (!declared && schema >= 0 && schema < at && !places.slice(schema).some(among('cache'))) {
    // Our filter can step out of the way, which keeps the order of the app's own interceptors.
    return { outside: places.slice(0, schema), selecting: added('manual'), inside: places.slice(schema) };
  }
  const outside = places.slice(0, at);
  return {
    outside: outside.filter((place) => !isSchema(place)),
    selecting: places[at],
    inside: [...outside.filter(isSchema), ...places.slice(at + 1)],
  };
}

/** Settles what runs at each place of a route's chain, outermost first. */
export function arrange(members: readonly ChainMember[], setting: Setting): Link[] {
  const { outside, selecting, inside } = split(placesOf(members, setting), setting.declared);
  // A binding further in would hide fields from the interceptors between, before the drop-in or the schema had its turn.
  const kept = inside.filter((place) => isOther(place) || isDropIn(place));
  const places = [...outside, ...(selecting ? [selecting] : []), ...kept];
  const firstOfOurs = places.findIndex((place) => !isOther(place));

  const draft = new Draft();
  for (const [position, place] of [...places.entries()].reverse()) {
    if (isOther(place)) {
      const isFilteredLater = firstOfOurs >= 0 && position > firstOfOurs && !setting.untouched;
      if (isFilteredLater) draft.addWatch(setting.underModule ? 'all' : 'none');
      draft.addOther(place.index);
      continue;
    }
    if (place.role === 'customDropIn') {
      draft.addWatch('policies', place.options?.transformerPackage ? undefined : place.options);
      draft.addOther(place.index);
    }
    const selects = place === selecting;
    if (place.role === 'dropIn' && !outside.includes(place)) draft.addFilter(selects, true, place.options);
    else draft.addFilter(selects, selects && place.role !== 'customDropIn' && !kept.some(isDropIn));
    if (place.role === 'cache') draft.addCache(place.index);
  }
  return draft.finish();
}
