import { remember } from '../language.js';
import { BRAND, type Field, isComputed, type Shape } from './model.js';

export function originsOf(shape: Shape): readonly Shape[] {
  return shape.origins ?? [shape];
}

function intersectNested({ nested: outer }: Field, { nested: inner }: Field): Field['nested'] {
  return outer && inner && outer !== inner
    ? () => ({ [BRAND]: 'both', outer: outer(), inner: inner() })
    : (outer ?? inner);
}

/** The inner field that speaks of the same value. */
function counterpart(field: Field, inner: Shape): Field | undefined {
  const namesake = inner.fields.find(({ name }) => name === field.name);
  if (isComputed(field)) return namesake;
  const sameSource = inner.fields.filter((other) => !isComputed(other) && other.source === field.source);
  return sameSource.find((other) => other === namesake) ?? sameSource[0] ?? namesake;
}

function hasFunctionRule(field: Field): boolean {
  return field.gates.flat().some((rule) => typeof rule === 'function');
}

function intersectFields(outer: Field, inner: Field): Field {
  if (outer === inner) return outer;
  // Where the inner policy computes or redirects a value, perhaps to mask it, its way of reading wins.
  const innerReads = isComputed(inner) || (!isComputed(outer) && inner.source !== outer.source);
  const reader = innerReads ? inner : outer;
  const needsAll = [outer, inner].some((field) => !field.needs && (isComputed(field) || hasFunctionRule(field)));
  const nested = intersectNested(outer, inner);
  return {
    ...reader,
    name: outer.name,
    gates: [...new Set([...outer.gates, ...inner.gates])],
    optIn: outer.optIn || (inner.optIn && !outer.always),
    always: outer.always,
    json: outer.json && inner.json,
    needs: !needsAll && (outer.needs ?? inner.needs) ? [...(outer.needs ?? []), ...(inner.needs ?? [])] : undefined,
    transform: reader.transform ?? inner.transform,
    nested,
  };
}

const intersections = new WeakMap<Shape, WeakMap<Shape, Shape>>();

/**
 * The outer policy, less what the inner one forbids. A field that only the outer one computes is
 * kept, unless the inner policy is a subclass's, which restates the whole list.
 */
export function intersect(outer: Shape, inner: Shape): Shape {
  const origins = originsOf(outer);
  if (originsOf(inner).every((origin) => origins.includes(origin))) return outer;

  const byInner = remember(intersections, outer, () => new WeakMap<Shape, Shape>());
  return remember(byInner, inner, () => {
    const restates = outer.type !== undefined && inner.type?.prototype instanceof outer.type;
    const fields = outer.fields.flatMap((field) => {
      const other = counterpart(field, inner) ?? (isComputed(field) ? undefined : inner.open?.fieldFor(field.source));
      if (other) return intersectFields(field, other);
      return isComputed(field) && !restates ? field : [];
    });
    return {
      ...outer,
      fields,
      open: undefined,
      origins: [...origins, ...originsOf(inner)],
      personal: outer.personal || inner.personal,
      interpreted: outer.interpreted || inner.interpreted,
    };
  });
}
