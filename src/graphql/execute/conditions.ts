import type { ClassTransformerOptions } from '../../class-transformer/index.js';
import type { Engines, Runtime } from '../../nest/index.js';
import type { Path } from './paths.js';

const byPath = new WeakMap<Path, Engines>();

/**
 * Of a resolver's serialize options, only `groups` and `version` count: the others say what a copy of its result holds.
 *
 * @param standsIn for a class serializer, which applies a `@Transform` even where the class has a `toJSON`
 */
export function enginesFor(runtime: Runtime, { groups, version }: ClassTransformerOptions, standsIn: boolean): Engines {
  if (groups === undefined && version === undefined && !standsIn) return runtime.engines;
  const ofApp = runtime.options.classTransformer;
  const options = { ...(typeof ofApp === 'object' && ofApp), ...(groups && { groups }) };
  const engines = runtime.enginesWith(version === undefined ? options : { ...options, version });
  return standsIn || ofApp ? engines : { replies: engines.extras, extras: engines.extras };
}

export function useEngines(path: Path, engines: Engines): void {
  byPath.set(path, engines);
}

/** The engines of a resolver hold for all that is under it. */
export function enginesAt(path: Path, runtime: Runtime): Engines {
  for (let at: Path | undefined = path; at; at = at.prev) {
    const engines = byPath.get(at);
    if (engines) return engines;
  }
  return runtime.engines;
}
