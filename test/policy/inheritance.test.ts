import { createSerializer, definePolicy } from 'nestjs-fieldsets';

class Post {}
class Video extends Post {}
class Trailer extends Post {}
const VideoPolicy = definePolicy({ name: 'video', for: Video, fields: { title: true } });
definePolicy({ name: 'post', for: Post, allow: (post) => post.live, needs: ['live'], fields: { title: true } });
definePolicy({ name: 'trailer', for: Trailer, allow: (post) => !post.live, fields: { title: true } });

const rows = [
  { title: 'draft', live: false },
  { title: 'live', live: true },
];
const instancesOf = (Class) => rows.map((row) => Object.assign(new Class(), row));
const serialize = (value, options) => createSerializer().serialize(value, options);

describe("a subclass's definePolicy", () => {
  it("keeps its parent's hidden records hidden, whether it is found or named", async () => {
    expect(await serialize(instancesOf(Video))).toEqual([{ title: 'live' }]);
    expect(await serialize(rows, { policy: VideoPolicy })).toEqual([{ title: 'live' }]);
  });

  it('may state a rule of its own instead', async () => {
    expect(await serialize(instancesOf(Trailer))).toEqual([{ title: 'draft' }]);
  });
});
