import { type Class, getterOf, lineage } from '../../utils.js';
import type { LoadPlan } from '../plan/load-plan.js';
import type { Model, ModelProperty } from '../plan/model.js';
import { type Column, type Embedded, hasLoadHook, type Holder, isEntity, type Relation } from './metadata.js';

const named = <T extends { propertyName: string }>(members: readonly T[], name: string): T | undefined =>
  members.find((member) => member.propertyName === name);

/** An entity with its subclasses, or a record embedded in one. */
export class TypeOrmModel implements Model {
  readonly classes: (Class | undefined)[];
  readonly columns: Column[];
  private readonly relations: Relation[];

  /** @param loadsEager TypeORM will load the eager relations even when told not to */
  constructor(
    readonly holder: Holder,
    private readonly loadsEager = false,
  ) {
    const types = isEntity(holder)
      ? [holder, ...holder.childEntityMetadatas].map(({ target }) => target)
      : [(holder as Embedded).type];
    this.classes = types.map((type) => (typeof type === 'function' ? (type as Class) : undefined));
    // An entity's lists also hold the members of its embedded records.
    const isOwn = (member: Column | Relation): boolean => !isEntity(holder) || !member.embeddedMetadata;
    this.columns = holder.columns.filter((column) => isOwn(column) && !column.isVirtual);
    this.relations = holder.relations.filter(isOwn);
  }

  get hookedName(): string | undefined {
    return isEntity(this.holder) && hasLoadHook(this.holder) ? this.holder.name : undefined;
  }

  relation(property: string): Relation | undefined {
    return named(this.relations, property);
  }

  member(property: string): ModelProperty | undefined {
    const column = named(this.columns, property);
    const relation = this.relation(property);
    if (relation) {
      const model = new TypeOrmModel(relation.inverseEntityMetadata, this.loadsEager);
      return {
        kind: 'relation',
        model,
        unavoidable: relation.isEager && this.loadsEager,
        holdsId: column?.isSelect === true && !relation.isEager,
        idProperty: column?.referencedColumn?.propertyName,
        optional: this.isOfSubclass(relation),
      };
    }
    if (column) {
      // A transformer may turn null into undefined.
      const optional = this.isOfSubclass(column) || column.transformer !== undefined;
      return { kind: column.isSelect ? 'column' : 'hidden', optional };
    }
    const embedded = named(this.holder.embeddeds, property);
    if (embedded)
      return {
        kind: 'embedded',
        model: new TypeOrmModel(embedded, this.loadsEager),
        optional: this.classes.length > 1,
      };
    return named(this.holder.relationIds, property) && { kind: 'column', optional: true };
  }

  /** Whether the records of one subclass have it, and others in the same table don't. */
  private isOfSubclass({ target }: Column | Relation): boolean {
    const [own] = this.classes;
    return this.classes.length > 1 && !(own && lineage(own).includes(target as Class));
  }

  complete(load: LoadPlan): void {
    const { holder } = this;
    const hasGetter = (property: string): boolean => this.classes.some((type) => type && getterOf(type, property));
    load.hasUndeclaredReads ||= this.columns.some(({ propertyName }) => hasGetter(propertyName));
    // TypeORM tells a view's rows apart by all the columns that were loaded.
    load.whole ||= load.hasUndeclaredReads || (isEntity(holder) && holder.tableType === 'view');
    if (!load.whole) return;
    for (const { propertyName } of [...holder.embeddeds, ...this.relations.filter(({ isEager }) => isEager)]) {
      (load.record(propertyName) as LoadPlan).whole = true;
    }
  }
}
