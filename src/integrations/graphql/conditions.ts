import type { ClassTransformerOptions } from '../../class-transformer/index.js';
import type { Runtime } from '../../nest/index.js';
import type { Engine } from '../../serialize/index.js';
import { type Path, rootOf } from './paths.js';

const byRoot = new WeakMap<Path, Engine>();

/** Of a resolver's serialize options, only `groups` and `version` count: the others say what a copy of its result holds. */
export function engineFor(runtime: Runtime, { groups, version }: ClassTransformerOptions): Engine {
  if (groups === undefined && version === undefined) return runtime.engines.extras;
  const ofApp = runtime.options.classTransformer;
  const options = { ...(typeof ofApp === 'object' && ofApp), ...(groups && { groups }) };
  return runtime.enginesWith(version === undefined ? options : { ...options, version }).extras;
}

export function useEngine(root: Path, engine: Engine): void {
  byRoot.set(root, engine);
}

/** The options of a root field's resolver hold for all that is under it. */
export function engineAt(path: Path, runtime: Runtime): Engine {
  return byRoot.get(rootOf(path)) ?? runtime.engines.extras;
}
