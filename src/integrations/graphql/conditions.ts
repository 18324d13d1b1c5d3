import type { ClassTransformerOptions } from '../../class-transformer/index.js';
import type { Runtime } from '../../nest/index.js';
import type { Engine } from '../../serialize/index.js';
import { type Path, rootOf } from './paths.js';

const byRoot = new WeakMap<Path, Engine>();

/**
 * Of a resolver's serialize options, only `groups` and `version` count: the others say what a copy of its result holds.
 *
 * @param standsIn for a class serializer, which applies a `@Transform` even where the class has a `toJSON`
 */
export function engineFor(runtime: Runtime, { groups, version }: ClassTransformerOptions, standsIn: boolean): Engine {
  if (groups === undefined && version === undefined && !standsIn) return runtime.engines.extras;
  const ofApp = runtime.options.classTransformer;
  const options = { ...(typeof ofApp === 'object' && ofApp), ...(groups && { groups }) };
  const { replies, extras } = runtime.enginesWith(version === undefined ? options : { ...options, version });
  return standsIn ? replies : extras;
}

export function useEngine(root: Path, engine: Engine): void {
  byRoot.set(root, engine);
}

/** The options of a root field's resolver hold for all that is under it. */
export function engineAt(path: Path, runtime: Runtime): Engine {
  return byRoot.get(rootOf(path)) ?? runtime.engines.extras;
}
