import {
  type FieldsetNode,
  type QueryNotes,
  refuseUnknown,
  type RouteRequest,
  type UnknownPath,
  type ViewerContext,
  ViewerFieldset,
} from '../fieldset/index.js';
import {
  type Audience,
  type PolicyReference,
  primaryRole,
  type ResolvedPolicy,
  type TransformerReader,
  type Viewer,
  type ViewerTests,
} from '../policy/index.js';
import type { ObjectKinds } from '../records/index.js';
import { type Limits, NO_SELECTION, type Selection } from '../selection/index.js';
import { andThen, type Awaitable, isObject } from '../utils.js';
import { Encoding, type JsonForm } from './codegen/index.js';
import type { CopyCheck } from './copy-check/index.js';
import type { Engine } from './engine.js';
import { writeDeclared } from './walk/declared.js';
import { linkToOriginals } from './walk/dto.js';
import { AT_ROOT, type Paths } from './walk/envelope-paths.js';
import { writeEnvelope } from './walk/envelope.js';
import { writeScalar } from './walk/output.js';
import { writeUndeclared } from './walk/undeclared.js';
import { type WriteOptions, WriteState } from './write-state.js';

/**
 * The notes of one request, which all its `ResponseContext`s share. The route, the queries and the walk write them, and
 * the finders, the rules, the cache and the headers read them.
 */
export interface Findings {
  /** Another viewer might have got something else. */
  personal: boolean;
  /** A function rule has run, which may decide otherwise next time. */
  ranFunctionRule: boolean;
  /** Made by the first projection that has something to note. */
  queries?: QueryNotes;
  /** Set on a route whose handler takes `@Fields()`. */
  route?: RouteRequest;
  /** Kept here so that a function of the viewer runs only once in a request. */
  tests?: ViewerTests;
}

export interface ResponseOptions {
  readonly viewer: Viewer;
  readonly selection?: Selection;
  /** Takes the place of the default fields of the records. */
  readonly defaults?: Selection;
  readonly policy?: PolicyReference;
  /** Where the records are in an envelope. */
  readonly at?: Paths;
  /** Whether to refuse unknown names. By default, the option `unknownFields` decides. */
  readonly strict?: boolean;
  /** The role that serializer services are given, if it isn't the viewer's own. */
  readonly role?: unknown;
  /** Those of another context of the same request, to share with it. */
  readonly findings?: Findings;
}

/** Who asks for what. It is made before the handler runs, and then writes each value that the handler gives. */
export class ResponseContext implements ViewerContext {
  readonly viewer: Viewer;
  readonly audience: Audience;
  readonly limits: Required<Limits>;
  /** The root of the fieldset. */
  readonly node: FieldsetNode;
  readonly unknown: readonly UnknownPath[];
  readonly findings: Findings;
  /** Set where undeclared data is written as class-transformer would write it. It gives an object's keys to send. */
  readonly undeclaredKeys: TransformerReader['undeclaredKeys'];
  private knownKinds: ObjectKinds | undefined = undefined;
  private knownTests: ViewerTests | undefined = undefined;

  constructor(
    readonly engine: Engine,
    private readonly options: ResponseOptions,
  ) {
    const { viewer, selection = NO_SELECTION, defaults } = options;
    const audience = engine.audienceOf(viewer);
    const { node, unknown, personal } = engine.selections.narrow(audience, selection, options.policy, defaults);
    if (unknown.length > 0 && (options.strict ?? engine.rejectsUnknown)) throw refuseUnknown(unknown);
    this.viewer = viewer;
    this.audience = audience;
    this.limits = engine.limits;
    this.undeclaredKeys = audience.policies.transformer.undeclaredKeys;
    this.node = node;
    this.unknown = unknown;
    this.findings = options.findings ?? { personal, ranFunctionRule: false };
    this.findings.personal ||= personal;
  }

  get kinds(): ObjectKinds {
    return (this.knownKinds ??= this.engine.kindsOf(this.audience));
  }

  get tests(): ViewerTests {
    if (this.knownTests) return this.knownTests;
    const { findings, viewer } = this;
    if (findings.tests?.viewer !== viewer) {
      findings.tests = this.audience.testsFor(viewer, () => (findings.ranFunctionRule = true));
    }
    return (this.knownTests = findings.tests);
  }

  get policy(): ResolvedPolicy | undefined {
    return this.node.policy;
  }

  /** The role that serializer services are given. */
  get role(): unknown {
    return this.options.role ?? primaryRole(this.viewer);
  }

  /** What `@Fields()` gives. */
  get fields(): ViewerFieldset {
    return new ViewerFieldset(this, [this.node]);
  }

  notFound(): Error {
    return this.engine.notFound();
  }

  warn(message: string): void {
    this.engine.warn(message);
  }

  /** Gives JSON-ready data: at once if nothing in it is async, or else as a promise. */
  serialize(value: unknown, options?: WriteOptions): Awaitable<unknown> {
    return this.write(value, new WriteState(this, options));
  }

  /** Gives the JSON of that data, in that form. For a hidden root, it gives `ifHidden` itself if there is one. */
  encode(value: unknown, form: JsonForm, options?: WriteOptions): Awaitable<unknown> {
    const encoding = new Encoding();
    const ifHidden = options?.ifHidden;
    return andThen(this.write(value, new WriteState(this, options, encoding)), (data) =>
      ifHidden !== undefined && data === ifHidden ? data : encoding.finish(data, form),
    );
  }

  /** A check for copies of what this viewer may not see in a value, as it is now. Undefined if it hides nothing. */
  copyCheckFor(value: unknown): CopyCheck | undefined {
    return new WriteState(this).copies.before(value);
  }

  /** Turns a handler's value into the DTO that `@SerializeOptions({ type })` asks for, if it asks for one. */
  prepare(value: unknown): unknown {
    const { transformer } = this.audience.policies;
    return transformer.makesDtos ? linkToOriginals(transformer.prepare(value), value, this.kinds, transformer) : value;
  }

  private write(value: unknown, state: WriteState): Awaitable<unknown> {
    const prepared = this.prepare(value);
    // A response that is one scalar has no fields to select among.
    if (!isObject(prepared)) return prepared === null ? null : writeScalar(prepared, true);

    const { node } = this;
    const { at = AT_ROOT } = this.options;
    return state.complete(prepared, () => {
      if (at !== AT_ROOT) return writeEnvelope(prepared, at, node, state);
      return (node.policy ? writeDeclared : writeUndeclared)(prepared, node, state, undefined, undefined);
    });
  }
}
