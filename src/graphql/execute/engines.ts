// A resolver's `groups` and `version` change what class-transformer's decorators mean, and so need engines of their own.
import type { ClassTransformerOptions } from '../../class-transformer/index.js';
import type { Engines, Runtime } from '../../nest/index.js';
import type { Path } from './paths.js';

const byPath = new WeakMap<Path, Engines>();

/**
 * Of a resolver's serialize options, only `groups` and `version` count. The others shape a copy, and none is made.
 *
 * @param replacesDropIn the schema does the drop-in's work, so a `@Transform` applies even where the class has a `toJSON`
 */
export function enginesFor(
  runtime: Runtime,
  { groups, version }: ClassTransformerOptions,
  replacesDropIn: boolean,
): Engines {
  if (groups === undefined && version === undefined && !replacesDropIn) return runtime.engines;
  const ofApp = runtime.options.classTransformer;
  const engines = runtime.enginesWith({
    ...(typeof ofApp === 'object' && ofApp),
    ...(groups && { groups }),
    ...(version !== undefined && { version }),
  });
  return replacesDropIn || ofApp ? engines : { replies: engines.extras, extras: engines.extras };
}

export function useEngines(path: Path, engines: Engines): void {
  byPath.set(path, engines);
}

/** The engines of a resolver hold for every field below it. */
export function enginesAt(path: Path, runtime: Runtime): Engines {
  for (let at: Path | undefined = path; at; at = at.prev) {
    const engines = byPath.get(at);
    if (engines) return engines;
  }
  return runtime.engines;
}
