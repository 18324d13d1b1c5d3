// Reads the text of a Prisma schema. Prisma has checked it, so this only picks out what the finders need.

export interface SchemaText {
  /** Such as `postgresql`. */
  readonly provider: string | undefined;
  /** Views too. */
  readonly models: ReadonlyMap<string, ModelText>;
  /** The members of each enum, by the names that records hold, whatever their `@map`. */
  readonly enums: ReadonlyMap<string, readonly string[]>;
}

export interface ModelText {
  readonly fields: ReadonlyMap<string, FieldText>;
  /** The primary key, or else the first unique one that can't be null. */
  readonly key: Key | undefined;
}

export interface FieldText {
  readonly isList: boolean;
  readonly isOptional: boolean;
  /** `Char` for `@db.Char(3)`. */
  readonly nativeType: string | undefined;
  /** 3 for `@db.Char(3)`. */
  readonly length: number | undefined;
}

export interface Key {
  /** What `findUnique` knows it by. */
  readonly name: string;
  readonly fields: readonly string[];
}

const STRING_OR_COMMENT = /"(?:[^"\\\n]|\\.)*"|\/\/.*|\/\*[^]*?\*\//g;
const BLOCK = /(\S+)\s+([^\s{]+)\s*\{([^}]*)\}/g;
const FIELD = /^([^\s@]+)\s+[^\s?[@]+\s*(\?|\[\s*\])?(.*)/;
/** The datasource is usually named `db`, but may have any name. */
const NATIVE_TYPE = /@[^\s@.(]+\.(\w+)(?:\s*\(\s*(\d+))?/;

/** Drops comments, and empties each string that is more than a name, so that nothing in them is taken for syntax. */
function withoutFreeText(text: string): string {
  return text.replace(STRING_OR_COMMENT, (found) => {
    if (!found.startsWith('"')) return ' ';
    return /^"[\p{L}\p{N}_]*"$/u.test(found) ? found : '""';
  });
}

/** The keys that one line declares, as `@id` on a field or as `@@id([a, b])`. */
function keysIn(line: string, attribute: 'id' | 'unique'): Key[] {
  if (!new RegExp(`@${attribute}(?![\\w.])`).test(line)) return [];
  const [, field] = FIELD.exec(line) ?? [];
  if (field) return [{ name: field, fields: [field] }];
  // A field in the list may have arguments, as in `title(sort: Desc)`.
  const list = /\[(.*)\]/.exec(line)?.[1]?.replace(/\(.*?\)/g, '') ?? '';
  const fields = list.match(/[^\s,]+/g) ?? [];
  const ownName = fields.length > 1 ? /\bname\s*:\s*"(.+?)"/.exec(line)?.[1] : undefined;
  return [{ name: ownName ?? fields.join('_'), fields }];
}

function parseModel(lines: readonly string[]): ModelText {
  const fields = new Map<string, FieldText>();
  for (const line of lines) {
    const [, name, modifier = '', attributes = ''] = FIELD.exec(line) ?? [];
    // The client has no property for such a field.
    if (!name || /^\S+\s+Unsupported\s*\(/.test(line) || /@ignore\b/.test(attributes)) continue;
    const [, nativeType, length] = NATIVE_TYPE.exec(attributes) ?? [];
    fields.set(name, {
      isList: modifier.startsWith('['),
      isOptional: modifier === '?',
      nativeType,
      length: length === undefined ? undefined : Number(length),
    });
  }
  const keys = [...lines.flatMap((line) => keysIn(line, 'id')), ...lines.flatMap((line) => keysIn(line, 'unique'))];
  const isRequired = (name: string): boolean => fields.get(name)?.isOptional === false;
  return { fields, key: keys.find((key) => key.fields.length > 0 && key.fields.every(isRequired)) };
}

export function parseSchema(text: string): SchemaText {
  let provider: string | undefined;
  const models = new Map<string, ModelText>();
  const enums = new Map<string, string[]>();
  for (const [, kind, name = '', body = ''] of withoutFreeText(text).matchAll(BLOCK)) {
    // An attribute's arguments may go on over several lines.
    const joined = body.replace(/([([,])\s+/g, '$1').replace(/\s+([)\]])/g, '$1');
    const lines = joined.split('\n').map((line) => line.trim());
    if (kind === 'datasource') provider = /\bprovider\s*=\s*"(\w+)"/.exec(body)?.[1];
    if (kind === 'model' || kind === 'view') models.set(name, parseModel(lines));
    if (kind === 'enum') enums.set(name, body.match(/(?<=^\s*)[^\s@]+/gm) ?? []);
  }
  return { provider, models, enums };
}
