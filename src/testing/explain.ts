import { transformerDecorators } from '../class-transformer/index.js';
import type { SerializerOptions } from '../create-serializer.js';
import { PolicyError, rejectUnknownOptions } from '../errors.js';
import {
  checkReference,
  checkViewer,
  type Hierarchy,
  type Inject,
  type PolicyLike,
  type Viewer,
} from '../policy/index.js';
import { EVERYTHING, namesOfPath } from '../selection/index.js';
import { Engine, ResponseContext, WriteState } from '../serialize/index.js';
import { Explainer, type Explanation } from './explainer.js';

/**
 * Says whether a viewer sees a field, and which rule decided. The reason may name hidden fields and roles, so never
 * send it to a client.
 *
 * @param path A dotted path of public names. An index picks an item of a list, as in `articles.0.title`.
 * @example
 * it("hides another user's email", async () => {
 *   const { visible, reason } = await explain(UserPolicy, 'email', { viewer: { id: 2, roles: [] }, record: { id: 1 } });
 *   expect(visible).toBe(false);
 *   expect(reason).toContain("owner('id')");
 * });
 * @throws PolicyError, as a rejection, if the path is malformed, the viewer is missing or an option is unknown.
 */
export async function explain(
  policy: PolicyLike,
  path: string,
  options: {
    /** Who is looking. A guest is `{ roles: [] }`. */
    viewer: Viewer;
    /** The record to run the rules and getters on. Without one, a rule that reads the record stays undecided. */
    record?: object;
    /** The app's hierarchy of roles. */
    hierarchy?: Hierarchy;
    /** Gives the providers that rules and getters ask for. */
    inject?: SerializerOptions['inject'];
  },
): Promise<Explanation> {
  rejectUnknownOptions('explain()', options, ['viewer', 'record', 'hierarchy', 'inject']);
  const names = namesOfPath(path);
  if (!names) throw new PolicyError("explain() needs a dotted path of public names, such as 'author.email'.");
  // What an app would find in its log, such as a path that wasn't loaded, is a part of the reason here.
  const warnings: string[] = [];
  const log = { warn: (message: string) => warnings.push(message), error: () => undefined };
  const inject = options.inject as Inject | undefined;
  const engine = new Engine({ hierarchy: options.hierarchy }, transformerDecorators(), inject, log);
  const reference = checkReference('explain()', policy, 'Give it a policy or a class.');
  const response = new ResponseContext(engine, {
    viewer: checkViewer(options.viewer),
    policy: reference,
    selection: EVERYTHING,
  });
  const explanation = await new Explainer(new WriteState(response)).follow([response.node], names, options.record);
  if (!explanation) return { visible: undefined, reason: `The path ${path} names no field.` };
  return { visible: explanation.visible, reason: [explanation.reason, ...warnings].join(' ') };
}
