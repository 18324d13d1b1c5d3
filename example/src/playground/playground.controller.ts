import { Controller, Get } from '@nestjs/common';
import { ApiExcludeController } from '@nestjs/swagger';
import { SkipFieldsets } from 'nestjs-fieldsets';
import { type AccessMatrix, accessMatrix } from 'nestjs-fieldsets/testing';
import { ROLES } from '../auth/token.guard';
import { HIERARCHY, UserPolicy } from '../blog/policies';

export const MATRIX = accessMatrix([UserPolicy], { roles: ROLES, hierarchy: HIERARCHY });

@Controller('access-matrix')
@ApiExcludeController()
@SkipFieldsets()
export class PlaygroundController {
  @Get()
  matrix(): AccessMatrix {
    return MATRIX;
  }
}
