import { randomUUID, scryptSync } from 'node:crypto';
import { Body, ConflictException, Controller, Post } from '@nestjs/common';
import { ApiCreatedResponse, ApiProperty } from '@nestjs/swagger';
import { InjectRepository } from '@nestjs/typeorm';
import { IsEmail, Length } from 'class-validator';
import { Serialize } from 'nestjs-fieldsets';
import { Repository } from 'typeorm';
import { User } from '../blog/entities';
import { UserPolicy } from '../blog/policies';

class SignUp {
  @ApiProperty() @Length(1, 50) firstName!: string;
  @ApiProperty() @Length(1, 50) lastName!: string;
  @ApiProperty() @IsEmail() email!: string;
  @ApiProperty() @Length(7, 20) phone!: string;
  @ApiProperty() @Length(8, 100) password!: string;
}

@Controller('sign-up')
export class SignUpController {
  constructor(@InjectRepository(User) private readonly users: Repository<User>) {}

  @Post()
  // The caller is still a guest, so the reply is written for the user that it holds.
  @Serialize(UserPolicy, { replyAs: ({ id }: User) => ({ id, roles: [] }) })
  @ApiCreatedResponse({ type: User })
  async signUp(@Body() form: SignUp): Promise<User> {
    if (await this.users.existsBy({ email: form.email })) throw new ConflictException('That email has an account');
    const salt = randomUUID();
    const password = `${salt}:${scryptSync(form.password, salt, 32).toString('hex')}`;
    return this.users.save(this.users.create({ ...form, password }));
  }
}
