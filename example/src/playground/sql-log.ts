import { AsyncLocalStorage } from 'node:async_hooks';
import type { NextFunction, Request, Response } from 'express';
import { AbstractLogger } from 'typeorm';

const listeners = new AsyncLocalStorage<(sql: string) => void>();

/** Shows a request's SQL in a response header, for the playground. No real app should do this. */
export function explainSql(request: Request, response: Response, next: NextFunction): void {
  if (!request.headers['x-explain']) return next();
  const statements: string[] = [];
  listeners.run((sql) => {
    // Until there is a user, the query is the guard's.
    if (request.headers.authorization && !('user' in request)) return;
    statements.push(sql.replace(/ AS "\w+"/g, ''));
    response.setHeader('X-Sql', encodeURI(JSON.stringify(statements)));
  }, next);
}

export class SqlLog extends AbstractLogger {
  override logQuery(sql: string, parameters?: unknown[]): void {
    listeners.getStore()?.(parameters?.length ? `${sql} -- ${JSON.stringify(parameters)}` : sql);
  }

  protected writeLog(): void {}
}
