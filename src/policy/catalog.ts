import { PolicyError } from '../errors.js';
import { type Class, remember } from '../language.js';
import type { Dialect } from './dialect.js';
import { intersect } from './intersect.js';
import { BRAND, type Declaration, type Field, type Shape } from './model.js';
import { registeredClasses, shapeOfClass } from './registry.js';

export function undeclaredClass(type: Class): PolicyError {
  return new PolicyError(
    `${type.name} has no declarations. Put @Visible() on its fields, or pass a policy from definePolicy().`,
  );
}

/** Finds the policy that holds for a declaration, a class or a record, whichever way it was written. */
export class Catalog {
  private readonly restricted = new WeakMap<Shape, Shape>();
  private readonly bounded = new WeakMap<Class, WeakMap<Shape, Shape>>();
  private readonly personal = new WeakMap<Declaration, boolean>();

  constructor(readonly dialect: Dialect) {}

  ofClass(type: Class): Shape | undefined {
    const shape = shapeOfClass(type);
    if (shape) return this.within(this.restrictByOwnClass(shape), type);
    return this.dialect.decorates(type) ? this.dialect.shapeOf(type) : undefined;
  }

  /** Every class that has a policy. */
  classes(): Class[] {
    return [...new Set([...registeredClasses(), ...this.dialect.classes()])];
  }

  classNamed(name: string): Class | undefined {
    const matches = this.classes().filter((type) => type.name === name);
    if (matches.length <= 1) return matches[0];
    throw new PolicyError(`Several classes with a policy are named ${name}, so the name picks none. Rename one.`);
  }

  resolve(reference: Declaration | Class): Declaration {
    if (typeof reference !== 'function') {
      return reference[BRAND] === 'shape' ? this.restrictByOwnClass(reference) : reference;
    }
    const shape = this.ofClass(reference);
    if (!shape) throw undeclaredClass(reference);
    return shape;
  }

  nestedIn(field: Field): Declaration | undefined {
    return field.nested && this.resolve(field.nested());
  }

  /** The closed shape that a declaration gives this record. */
  shapeFor(declaration: Declaration, record: object): Shape {
    if (declaration[BRAND] === 'shape') return declaration.open?.shapeFor(record) ?? declaration;
    const shapeOf = (reference: Declaration | Class): Shape => this.shapeFor(this.resolve(reference), record);
    if (declaration[BRAND] === 'choice') return shapeOf(declaration.choose(record));
    return intersect(shapeOf(declaration.outer), shapeOf(declaration.inner));
  }

  /** Every shape that a declaration can give. */
  shapesOf(declaration: Declaration): Shape[] {
    if (declaration[BRAND] === 'shape') return [declaration];
    const shapesOf = (reference: Declaration | Class): Shape[] => this.shapesOf(this.resolve(reference));
    if (declaration[BRAND] === 'choice') return declaration.options().flatMap(shapesOf);
    const inners = shapesOf(declaration.inner);
    return shapesOf(declaration.outer).flatMap((outer) => inners.map((inner) => intersect(outer, inner)));
  }

  /** A declared shape is the upper bound: the record's own class can only narrow it. */
  within(shape: Shape, type: Class): Shape {
    if (shape.type === type && !shape.foreign) return shape;
    const byShape = remember(this.bounded, type, () => new WeakMap<Shape, Shape>());
    return remember(byShape, shape, () => {
      const own = shapeOfClass(type);
      const narrowed = own ? intersect(shape, own) : shape;
      return shape.type !== type && this.dialect.decorates(type) ? this.dialect.restrict(narrowed, type) : narrowed;
    });
  }

  /** The shapes that a declaration leads to through the fields that `follows` accepts, its own first. */
  reachable(declaration: Declaration, follows: (field: Field) => boolean = () => true): Set<Shape> {
    const shapes = new Set(this.shapesOf(declaration));
    for (const shape of shapes) {
      for (const field of shape.fields) {
        const nested = follows(field) ? this.nestedIn(field) : undefined;
        if (nested) for (const next of this.shapesOf(nested)) shapes.add(next);
      }
    }
    return shapes;
  }

  /** Whether viewers may get different answers under this declaration, at any depth. */
  hasRules(declaration: Declaration): boolean {
    return remember(this.personal, declaration, () =>
      [...this.reachable(declaration)].some(
        (shape) => shape.personal === true || shape.fields.some((field) => field.gates.length > 0),
      ),
    );
  }

  private restrictByOwnClass(shape: Shape): Shape {
    const { type } = shape;
    if (!type || shape.foreign) return shape;
    return remember(this.restricted, shape, () =>
      this.dialect.decorates(type) ? this.dialect.restrict(shape, type) : shape,
    );
  }
}
