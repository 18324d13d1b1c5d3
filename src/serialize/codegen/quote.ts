/** Every name enters the source through this, so a name can never become code. */
export const quote = (name: string): string => JSON.stringify(name);
