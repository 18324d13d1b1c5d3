import { Logger } from '@nestjs/common';
import type { Log } from '../serialize/index.js';

/** Nest's logger, for all the engines of one app. */
export class AppLog implements Log {
  private readonly logger = new Logger('Fieldsets');
  private readonly warned = new Set<string>();

  /** Warns once of each `kind`. */
  warn(message: string, kind = message): void {
    if (!this.warned.has(kind)) this.logger.warn(message);
    this.warned.add(kind);
  }

  error(message: string): void {
    this.logger.error(message);
  }
}
