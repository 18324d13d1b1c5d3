import {
  type ViewerContext,
  type FieldsetNode,
  type QueryNotes,
  refuseUnknown,
  type RouteRequest,
  type UnknownPath,
  ViewerFieldset,
} from '../fieldset/index.js';
import { andThen, type Awaitable, isObject } from '../utils.js';
import {
  type Audience,
  type TransformerReader,
  type ResolvedPolicy,
  primaryRole,
  type PolicyReference,
  type Viewer,
  type ViewerTests,
} from '../policy/index.js';
import { type Limits, NO_SELECTION, type Selection } from '../selection/index.js';
import type { CopyCheck } from './copy-check/index.js';
import { writeDeclared } from './walk/declared.js';
import { linkToOriginals } from './walk/dto.js';
import type { Engine } from './engine.js';
import { AT_ROOT, type Paths } from './walk/envelope-paths.js';
import { writeEnvelope } from './walk/envelope.js';
import type { ObjectKinds } from '../records/index.js';
import { writeScalar } from './walk/output.js';
import { WriteState, type WriteOptions } from './write-state.js';
import { writeUndeclared } from './walk/undeclared.js';
import { Encoding } from './codegen/index.js';

/** What the writing of a response revealed about who else could be given it. */
export interface Findings {
  /** Another viewer might have got something else. */
  personal: boolean;
  /** It rests on the app's own code, which may decide otherwise next time. */
  ranFunctionRule: boolean;
  /** Made by the first projection that has something to note. */
  queries?: QueryNotes;
  /** Set on a route whose handler takes `@Fields()`. */
  route?: RouteRequest;
  /** Shared by the jobs of one request, so that a function of the viewer runs once in it. */
  tests?: ViewerTests;
}

export interface ResponseOptions {
  readonly viewer: Viewer;
  readonly selection?: Selection;
  /** Stands in for the default fields of the records. */
  readonly defaults?: Selection;
  readonly policy?: PolicyReference;
  /** Where the records are in an envelope. */
  readonly at?: Paths;
  /** Whether to refuse unknown names, if not as the engine's options say. */
  readonly strict?: boolean;
  /** What serializer services get, if not the viewer's own. */
  readonly role?: unknown;
  /** Shared with another job of the same response. */
  readonly findings?: Findings;
}

/** The way into the core: who asks for what, settled before there is any data. Each value then gets a run. */
export class ResponseContext implements ViewerContext {
  readonly viewer: Viewer;
  readonly audience: Audience;
  readonly limits: Required<Limits>;
  readonly node: FieldsetNode;
  readonly unknown: readonly UnknownPath[];
  readonly findings: Findings;
  readonly undeclaredKeys: TransformerReader['undeclaredKeys'];
  private knownKinds: ObjectKinds | undefined = undefined;
  private knownTests: ViewerTests | undefined = undefined;

  constructor(
    readonly engine: Engine,
    private readonly request: ResponseOptions,
  ) {
    const { viewer, selection = NO_SELECTION, defaults } = request;
    const audience = engine.audienceOf(viewer);
    const { node, unknown, personal } = engine.selections.narrow(audience, selection, request.policy, defaults);
    if (unknown.length > 0 && (request.strict ?? engine.rejectsUnknown)) throw refuseUnknown(unknown);
    this.viewer = viewer;
    this.audience = audience;
    this.limits = engine.limits;
    this.undeclaredKeys = audience.policies.transformer.undeclaredKeys;
    this.node = node;
    this.unknown = unknown;
    this.findings = request.findings ?? { personal, ranFunctionRule: false };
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

  /** What serializer services get. */
  get role(): unknown {
    return this.request.role ?? primaryRole(this.viewer);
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

  /** Gives the JSON of that data, as UTF-8 or as a string. For a hidden root, it gives `ifHidden` itself if there is one. */
  encode(value: unknown, form: 'bytes' | 'text', options?: WriteOptions): Awaitable<unknown> {
    const encoding = new Encoding();
    const ifHidden = options?.ifHidden;
    return andThen(this.write(value, new WriteState(this, options, encoding)), (data) =>
      ifHidden !== undefined && data === ifHidden ? data : encoding.finish(data, form === 'text'),
    );
  }

  /** A check for copies of what this viewer may not see in a value, as it is now. Undefined if it hides nothing. */
  copyCheckFor(value: unknown): CopyCheck | undefined {
    return new WriteState(this).copies.before(value);
  }

  /** Turns a handler's value into the DTO that `@SerializeOptions({ type })` asks for, if it asks for one. */
  prepare(value: unknown): unknown {
    const { transformer } = this.audience.policies;
    return transformer.makesDtos ? linkToOriginals(transformer.prepare(value), value, this.kinds) : value;
  }

  private write(value: unknown, state: WriteState): Awaitable<unknown> {
    const prepared = this.prepare(value);
    // A response that is one scalar has no fields to select among.
    if (!isObject(prepared)) return prepared === null ? null : writeScalar(prepared, true);

    const { node, request } = this;
    const { at = AT_ROOT } = request;
    return state.complete(prepared, () => {
      if (at !== AT_ROOT) return writeEnvelope(prepared, at, node, state);
      return (node.policy ? writeDeclared : writeUndeclared)(prepared, node, state, undefined, undefined);
    });
  }
}
