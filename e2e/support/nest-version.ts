/** The major version of Nest that this run is meant to test. `npm run test:nest` chooses an older one. */
export const NEST_MAJOR = Number(process.env.NEST_MAJOR ?? 12);

/** The first major version of Nest that has each feature, by itself or in the packages that go with it. */
const SINCE = {
  'streamed responses': 12,
};

export function nestHas(feature: keyof typeof SINCE) {
  if (!Object.hasOwn(SINCE, feature)) throw new Error(`"${feature}" is not listed in ${__filename}.`);
  return NEST_MAJOR >= SINCE[feature];
}

/** `it` and `describe`, which skip their tests on a Nest that lacks the feature. */
export const itWith = (feature: keyof typeof SINCE) => (nestHas(feature) ? it : it.skip);
export const describeWith = (feature: keyof typeof SINCE) => (nestHas(feature) ? describe : describe.skip);
