/** The major version of Nest that this run is meant to test. `npm run test:nest` chooses an older one. */
export const NEST_MAJOR = Number(process.env.NEST_MAJOR ?? 12);

/** The first major version of Nest that has each feature, by itself or in the packages that go with it. */
const SINCE = {
  'streamed responses': 12,
  'a schema serializer': 12,
  "a plain body in place of an exception's Error": 12,
  'QUERY operations in OpenAPI': 12,
  'the null of OpenAPI 3.1': 12,
  'HTTP exceptions in GraphQL errors over a socket': 12,
  'inherited field resolvers': 12,
  'errors of a running subscription': 11,
  'errors before the first event': 11,
  'logged errors of events': 11,
  'exceptions over ws': 12,
  'options for the type conversion': 11,
  'Keyv stores': 11,
  '@RouteSchema': 11,
  'optional path segments': 11,
  'versions in operation ids': 11,
  'instrumented providers': 11,
  registerIn: 11,
  deferInitialization: 11,
};

export function nestHas(feature: keyof typeof SINCE) {
  if (!Object.hasOwn(SINCE, feature)) throw new Error(`"${feature}" is not listed in ${__filename}.`);
  return NEST_MAJOR >= SINCE[feature];
}

/** `it` and `describe`, which skip their tests on a Nest that lacks the feature. */
export const itWith = (feature: keyof typeof SINCE) => (nestHas(feature) ? it : it.skip);
export const describeWith = (feature: keyof typeof SINCE) => (nestHas(feature) ? describe : describe.skip);
