import { join } from 'node:path';
import { ValidationPipe } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import type { NestExpressApplication } from '@nestjs/platform-express';
import { DocumentBuilder, SwaggerModule } from '@nestjs/swagger';
import { withFieldsets } from 'nestjs-fieldsets/swagger';
import { AppModule } from './app.module';
import { ROLES } from './blog/policies';
import { explainSql } from './playground/sql-log';

export async function createApp(): Promise<NestExpressApplication> {
  const app = await NestFactory.create<NestExpressApplication>(AppModule, { logger: ['error', 'warn'] });
  app.useGlobalPipes(new ValidationPipe({ whitelist: true, transform: true }));
  app.use(explainSql);
  app.useStaticAssets(join(__dirname, '../public'));

  const base = new DocumentBuilder()
    .setTitle('nestjs-fieldsets example')
    .addBearerAuth()
    .addSecurityRequirements('bearer');
  const document = SwaggerModule.createDocument(app, base.build());
  // The demo shows every role's document to anyone. A real app would guard all but the guest's.
  for (const role of ROLES) {
    // The admin, like every demo account, is also a member of an organisation.
    SwaggerModule.setup(`docs-${role}`, app, withFieldsets(document, app, { roles: [role, 'member'] }));
  }
  SwaggerModule.setup('docs', app, withFieldsets(document, app));
  return app;
}
