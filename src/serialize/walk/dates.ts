const DAY = 86_400_000;
const YEAR_10000 = 253_402_300_800_000;
const ZERO = 48;
const [DASH, T, COLON, DOT, Z] = [45, 84, 58, 46, 90];

/* eslint-disable @typescript-eslint/unbound-method -- compared, never called */
const { toJSON, toISOString } = Date.prototype;
const ARE_NATIVE = [toJSON, toISOString].every((method) => String(method).includes('[native code]'));

/** False where a subclass or the app has replaced the date format. */
export function hasStandardFormat(date: Date): boolean {
  return ARE_NATIVE && date.toJSON === toJSON && date.toISOString === toISOString;
}
/* eslint-enable */

// The character codes of a number's last two digits.
const tens = (n: number): number => ZERO + ((n / 10) | 0);
const ones = (n: number): number => ZERO + (n % 10);

/** Gives `date.toJSON()` several times faster. The built-in costs more than all the rest of a typical record. */
export function formatDate(date: Date): string | null {
  const time = date.getTime();
  if (!(time >= 0 && time < YEAR_10000)) return date.toJSON();

  const days = Math.floor(time / DAY) | 0;
  const ofDay = (time - days * DAY) | 0;

  // Years are counted from 1 March in eras of 400, which puts the leap day last.
  const shifted = days + 719_468;
  const era = (shifted / 146_097) | 0;
  const dayOfEra = shifted - era * 146_097;
  const leapDays = ((dayOfEra / 1460) | 0) - ((dayOfEra / 36_524) | 0) + ((dayOfEra / 146_096) | 0);
  const yearOfEra = ((dayOfEra - leapDays) / 365) | 0;
  const dayOfYear = dayOfEra - (365 * yearOfEra + (yearOfEra >> 2) - ((yearOfEra / 100) | 0));
  const sinceMarch = ((5 * dayOfYear + 2) / 153) | 0;
  const day = dayOfYear - (((153 * sinceMarch + 2) / 5) | 0) + 1;
  const month = sinceMarch < 10 ? sinceMarch + 3 : sinceMarch - 9;
  const year = yearOfEra + era * 400 + (month <= 2 ? 1 : 0);

  const century = (year / 100) | 0;
  const hour = (ofDay / 3_600_000) | 0;
  const minute = ((ofDay / 60_000) | 0) % 60;
  const second = ((ofDay / 1000) | 0) % 60;
  const milli = ofDay % 1000;

  // prettier-ignore
  return String.fromCharCode(
    tens(century), ones(century), tens(year % 100), ones(year), DASH, tens(month), ones(month), DASH, tens(day), ones(day),
    T, tens(hour), ones(hour), COLON, tens(minute), ones(minute), COLON, tens(second), ones(second),
    DOT, ZERO + ((milli / 100) | 0), tens(milli % 100), ones(milli), Z,
  );
}
