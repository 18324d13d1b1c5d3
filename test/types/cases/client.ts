import { select, type Selected } from 'nestjs-fieldsets/client';

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
const same = <A, B>(proof: Same<A, B>) => proof;

interface Article {
  title: string;
  at: Date;
  author: User;
}
interface User {
  id: number;
  nick?: string;
  tags: string[];
  articles: Article[];
  grid: { x: number; y: number }[][];
  boss: User | null;
}

const nested = select<User>()({ id: true, articles: { title: true, author: { id: true } } });
same<Selected<typeof nested>, { id: number; articles: { title: string; author: { id: number } }[] }>(true);

const nullable = select<User>()({ nick: true, boss: { id: true } });
same<Selected<typeof nullable>, { nick?: string; boss: { id: number } | null }>(true);

const arrays = select<User>()({ tags: true, grid: { x: true }, articles: { at: true } });
same<Selected<typeof arrays>, { tags: string[]; articles: { at: string }[]; grid: { x: number }[][] }>(true);

const whole = select<User>()({ grid: true });
same<Selected<typeof whole>, { grid: { x: number; y: number }[][] }>(true);
same<Selected<typeof whole>, { grid: { x: number }[][] }>(false);

new URLSearchParams({ fields: nested });

// @ts-expect-error a misspelt name
select<User>()({ id: true, nikc: true });
// @ts-expect-error a misspelt nested name
select<User>()({ articles: { title: true, titel: true } });
// @ts-expect-error a scalar has no fields
select<User>()({ tags: { length: true } });
// @ts-expect-error nor has a date
select<User>()({ articles: { at: { getTime: true } } });
