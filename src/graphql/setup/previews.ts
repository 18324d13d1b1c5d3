// An interceptor outside the drop-in, such as a logger, must not see excluded fields, while the schema needs the
// instance. So that interceptor is shown a serialized copy, called a preview, and the instance is put back afterwards.
import type { ExecutionContext, NestInterceptor } from '@nestjs/common';
import { from, mergeAll, tap } from 'rxjs';
import { isObject } from '../../utils.js';

interface Preview {
  readonly original: unknown;
  readonly copy: unknown;
  /** Each object in the copy, with what it held when it was made. */
  readonly contents: ReadonlyMap<object, readonly unknown[]>;
}

const previews = new WeakMap<ExecutionContext, Preview[]>();

const contentOf = (value: object): unknown[] =>
  value instanceof Date ? [value.getTime()] : Object.entries(value).flat();

function contentsOf(copy: unknown): Map<object, unknown[]> {
  const contents = new Map<object, unknown[]>(isObject(copy) ? [[copy, contentOf(copy)]] : []);
  for (const content of contents.values())
    for (const child of content) if (isObject(child) && !contents.has(child)) contents.set(child, contentOf(child));
  return contents;
}

function isUnchanged({ contents }: Preview): boolean {
  return [...contents].every(([object, before]) => {
    const now = contentOf(object);
    return now.length === before.length && now.every((item, index) => Object.is(item, before[index]));
  });
}

/** Has a class serializer make its copy for the interceptors outside it, and keeps what it was made from. */
export function previewing(serializer: NestInterceptor): NestInterceptor {
  return {
    intercept(context, next) {
      let original: unknown;
      const copies = serializer.intercept(context, {
        handle: () => next.handle().pipe(tap((own: unknown) => (original = own))),
      });
      const keep = (copy: unknown): void => {
        previews.set(context, [{ original, copy, contents: contentsOf(copy) }, ...(previews.get(context) ?? [])]);
      };
      return from(Promise.resolve(copies)).pipe(mergeAll(), tap(keep));
    },
  };
}

/** The chain's result, with each preview that the interceptors left unchanged replaced by its original. */
export function withoutPreviews(value: unknown, context: ExecutionContext, onChange: () => void): unknown {
  let result = value;
  for (const preview of previews.get(context) ?? []) {
    if (Object.is(result, preview.copy) && isUnchanged(preview)) result = preview.original;
    else if (isObject(preview.copy)) onChange();
  }
  previews.delete(context);
  return result;
}
