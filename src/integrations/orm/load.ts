import { PolicyError } from '../../errors.js';
import type { ScopedFieldset } from '../../fieldset/fieldset.js';
import { recursUnnamed } from '../../fieldset/outline.js';
import type { Scope } from '../../fieldset/scope.js';
import { Slot, viewAt } from '../../fieldset/view.js';
import { type Class, isObject, remember } from '../../language.js';
import type { Catalog } from '../../policy/catalog.js';
import type { Fieldset } from '../../policy/context.js';
import { BRAND, type Declaration, type Field, isComputed, type Shape } from '../../policy/model.js';

/** What an ORM knows of one kind of record. */
export interface Model {
  /** The class of its instances, whose own policy will apply to them. */
  type(catalog: Catalog): Class | undefined;
  /** Whether the database holds the field's source. */
  stores(field: Field): boolean;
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

function dependsOnRecord(reference: Declaration | Class): boolean {
  if (typeof reference === 'function' || reference[BRAND] === 'shape') return false;
  return reference[BRAND] === 'choice' || dependsOnRecord(reference.outer) || dependsOnRecord(reference.inner);
}

function shapesAt(catalog: Catalog, policy: Declaration | undefined, model: Model): Shape[] {
  const type = model.type(catalog);
  if (policy) return catalog.shapesOf(policy).map((shape) => (type ? catalog.within(shape, type) : shape));
  const own = type && catalog.ofClass(type);
  return own ? [own] : [];
}

/** A class that sends its own keys lists no relations, so those that the client names are looked up. */
function namedRelations(scope: Scope, shape: Shape, model: Model): Slot[] {
  return model.relations.flatMap((relation) => {
    const field = shape.open?.fieldFor(relation);
    const below = field && scope.field(shape, field);
    return field && below?.spelt ? new Slot(below, field, true) : [];
  });
}

function addSlot(load: Load, slot: Slot, model: Model, above: readonly Shape[]): void {
  const { field, access, scope } = slot;
  const isStored = !isComputed(field) && model.stores(field);
  const child = isStored ? model.child(field.source) : undefined;
  const nested = child && !field.transform ? shapesAt(scope.lens.catalog, slot.policy, child) : [];
  if (recursUnnamed(scope, nested, above)) return;

  const rules = access === true ? [] : access.flat();
  for (const rule of rules) if (typeof rule !== 'function') load.need(rule.key, model);
  const runsCode = !isStored || field.transform !== undefined || rules.some((rule) => typeof rule === 'function');
  const needsAreForRules = field.gates.flat().some((rule) => typeof rule === 'function');
  if (runsCode && !field.needs) load.whole = true;
  if (runsCode || !needsAreForRules) for (const path of field.needs ?? []) load.need(path, model);

  if (!isStored) return;
  load.at(field.source).asColumn ||= field.needs?.includes(field.source) === true;
  if (child && nested.length > 0) fill(load.at(field.source), scope, slot.policy, child, above);
  else Object.assign(load.at(field.source), { whole: true }, slot.policy && { nested: true });
}

function fill(load: Load, scope: Scope, policy: Declaration | undefined, model: Model, above: readonly Shape[]): void {
  const { catalog, audience } = scope.lens;
  const shapes = shapesAt(catalog, policy, model);
  load.nested = true;
  if (shapes.some((shape) => shape.open) || (policy && dependsOnRecord(policy))) load.whole = true;

  for (const shape of shapes) {
    for (const slot of [...viewAt(scope, shape).filled, ...namedRelations(scope, shape, model)]) {
      addSlot(load, slot, model, [...above, shape]);
    }
    const columns = shape.fields.filter((field) => !isComputed(field) && !field.nested && model.stores(field));
    load.filler ??= columns.find(
      (field) => audience.access(field) === true && !model.relations.includes(field.source),
    )?.source;
  }
}

/** Only what a policy or the ORM's own metadata names can end up in the result: never a client's text. */
export function planLoad(fields: Fieldset, model: Model): Load {
  if (!isObject(fields) || !('lens' in fields))
    throw new PolicyError('A projection takes the Fieldset that @Fields() gives.');
  const { lens, scope, policy } = fields as unknown as ScopedFieldset;
  const load = new Load();
  if (!scope) return load;
  if (shapesAt(lens.catalog, policy, model).length === 0) {
    throw new PolicyError(
      'A projection needs a policy, as only declared names may reach a query. Add @Serialize(policy).',
    );
  }
  fill(load, scope, policy, model, []);
  return load;
}
