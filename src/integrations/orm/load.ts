import { PolicyError } from '../../errors.js';
import {
  type Entry,
  type Fieldset as Place,
  type Plan,
  recursUnnamed,
  type ViewerFieldset,
} from '../../fieldset/index.js';
import { type Class, isObject, remember } from '../../language.js';
import {
  type AllowList,
  hasFunction,
  isList,
  pathsOf,
  type Classes,
  type Field,
  type PublicFieldset as Fieldset,
  isComputed,
} from '../../policy/index.js';

/** What an ORM knows of one kind of record. */
export interface Model {
  /** The class of its instances, whose own policy will apply to them. */
  type(catalog: Classes): Class | undefined;
  /** Whether the database holds the field's source. */
  stores(field: Field, list: AllowList): boolean;
  /** The model of a relation or an embedded record. Undefined for a column. */
  child(property: string): Model | undefined;
  readonly relations: readonly string[];
}

/** What to load of one record, by source property. A column is a load that is `whole`. */
export class Load {
  /** Every column, as something reads the record and doesn't say what it needs. */
  whole = false;
  /** It is a record with a policy, not a column. */
  nested = false;
  /** Its field needs its own source, which is how a policy says that a nested record is one JSON column. */
  asColumn = false;
  readonly properties = new Map<string, Load>();
  /** A column that the viewer may see, for an ORM that can't load a record with none. */
  filler: string | undefined = undefined;

  at(property: string): Load {
    return remember(this.properties, property, () => new Load());
  }

  need(path: string, model: Model | undefined): void {
    const [property = '', ...rest] = path.split('.');
    const child = model?.child(property);
    if (child && rest.length > 0) this.at(property).need(rest.join('.'), child);
    else this.at(property).whole = true;
  }
}

function plansAt(place: Place, model: Model): Plan[] {
  const { classes } = place.audience;
  const type = model.type(classes);
  if (place.policy) return classes.listsOf(place.policy).map((list) => place.planOf(list, type));
  const own = type && classes.policyOf(type);
  return own ? [place.planOf(own)] : [];
}

/** A class that sends its own keys lists no relations, so those that the client names are looked up. */
function namedRelations(plan: Plan, model: Model): Entry[] {
  const entries = plan.list.open ? model.relations.flatMap((relation) => plan.entry(relation) ?? []) : [];
  return entries.filter(({ below }) => below.selection.named);
}

function addEntry(
  load: Load,
  { field, allow, below }: Entry,
  list: AllowList,
  model: Model,
  above: readonly AllowList[],
): void {
  const isStored = !isComputed(field) && model.stores(field, list);
  const child = isStored ? model.child(field.source) : undefined;
  const nested = child && !field.transform ? plansAt(below, child).map((plan) => plan.list) : [];
  if (recursUnnamed(below, nested, above)) return;

  for (const path of pathsOf(allow)) load.need(path, model);
  const runsCode = !isStored || field.transform !== undefined || hasFunction(allow);
  if (runsCode && !field.needs) load.whole = true;
  if (runsCode || !hasFunction(field.allow)) for (const path of field.needs ?? []) load.need(path, model);

  if (!isStored) return;
  load.at(field.source).asColumn ||= field.needs?.includes(field.source) === true;
  if (child && nested.length > 0) fill(load.at(field.source), below, child, above);
  else Object.assign(load.at(field.source), { whole: true }, below.policy && { nested: true });
}

function fill(load: Load, place: Place, model: Model, above: readonly AllowList[]): void {
  const plans = plansAt(place, model);
  load.nested = true;
  if (plans.some(({ list }) => list.open) || (place.policy && !isList(place.policy))) load.whole = true;

  for (const plan of plans) {
    const { list } = plan;
    for (const entry of [...plan.entries, ...namedRelations(plan, model)])
      addEntry(load, entry, list, model, [...above, list]);
    const isColumn = (field: Field): boolean =>
      !isComputed(field) &&
      field.nested.length === 0 &&
      model.stores(field, list) &&
      !model.relations.includes(field.source);
    load.filler ??= place.everything.planOf(list).entries.find(({ field, allow }) => allow === true && isColumn(field))
      ?.field.source;
  }
}

/** Only what a policy or the ORM's own metadata names can end up in the result: never a client's text. */
export function planLoad(fields: Fieldset, model: Model): Load {
  if (!isObject(fields) || !('places' in fields))
    throw new PolicyError('A projection takes the Fieldset that @Fields() gives.');
  const load = new Load();
  for (const place of (fields as unknown as ViewerFieldset).places) {
    if (plansAt(place, model).length === 0) {
      throw new PolicyError(
        'A projection needs a policy, as only declared names may reach a query. Add @Serialize(policy).',
      );
    }
    fill(load, place, model, []);
  }
  return load;
}
