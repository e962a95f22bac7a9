<?php

declare(strict_types=1);

namespace Ephpm\Compat\Tests;

use Ephpm\Compat\Stock;
use Ephpm\Testing\Daemon;
use Ephpm\Testing\DaemonTestCase;
use Ephpm\Testing\Process;
use Ephpm\Testing\Scratch;
use Redis;

/**
 * PHP with session.save_handler = redis, one process for each request.
 *
 * @group phpredis
 */
final class PhpRedisSessionTest extends DaemonTestCase
{
    private const ID = 'abcdef0123456789abcdef0123';
    private const KEY = 'PHPREDIS_SESSION:' . self::ID;
    private const LOCKING = [
        'redis.session.locking_enabled=1',
        'redis.session.lock_retries=-1',
        'redis.session.lock_expire=600',
    ];

    private string $path;
    private string $otherPath;

    protected function setUp(): void
    {
        parent::setUp();
        $this->path = "tcp://{$this->daemon->address()}";
        $this->otherPath = 'tcp://' . Stock::otherNode()->address();
    }

    public function testASecondProcessResumesTheSession(): void
    {
        self::assertSame('1', self::request($this->path, 'start add print')->finish());
        self::assertSame('2', self::request($this->otherPath, 'start add print')->finish());
        self::assertSame('n|i:2;', $this->redis->get(self::KEY));
    }

    public function testReadingRenewsTheSessionAndIdlenessEndsIt(): void
    {
        self::request($this->path, 'start add')->finish();
        Stock::age($this->redis, 1000);
        self::assertSame('1', self::request($this->otherPath, 'start print')->finish());
        self::assertEqualsWithDelta(1440, $this->redis->ttl(self::KEY), 100);

        Stock::age($this->redis, 1440);
        self::assertSame('empty', self::request($this->path, 'start print')->finish());
    }

    public function testRegeneratingMovesTheSessionAndDestroyingEndsIt(): void
    {
        $id = self::request($this->path, 'start add regenerate id', self::LOCKING)->finish();
        self::assertNotSame(self::ID, $id);
        self::assertSame(["PHPREDIS_SESSION:$id"], $this->keys());

        self::assertSame('1', self::request($this->otherPath, 'start print destroy', self::LOCKING, $id)->finish());
        self::assertSame([], $this->keys());
    }

    public function testStrictModeAcceptsOnlyAKnownId(): void
    {
        $strict = ['session.use_strict_mode=1'];
        $id = self::request($this->path, 'start add id', $strict)->finish();
        self::assertNotSame(self::ID, $id);
        self::assertSame($id, self::request($this->otherPath, 'start id', $strict, $id)->finish());
    }

    public function testItsLockMakesParallelRequestsTakeTurns(): void
    {
        $holder = self::request($this->path, 'start pause add', self::LOCKING);
        $holder->awaitOutput('paused');
        self::assertSame([self::KEY . '_LOCK'], $this->keys());
        $rivals = array_map(
            fn (): Process => self::request($this->otherPath, 'pause start add', self::LOCKING),
            range(1, 4),
        );
        foreach ([...$rivals, $holder] as $request) {
            $request->awaitOutput('paused');
            $request->send('');
        }

        foreach ([...$rivals, $holder] as $request) {
            self::assertSame('paused ', $request->finish());
        }
        self::assertSame('n|i:5;', $this->redis->get(self::KEY));
        self::assertSame([self::KEY], $this->keys());
    }

    public function testThePathChoosesDatabaseAndPrefix(): void
    {
        self::request("$this->path?database=2&prefix=shop:", 'start add')->finish();
        self::assertSame([], $this->keys());
        $this->redis->select(2);
        self::assertSame(['shop:' . self::ID], $this->keys());
    }

    public function testAPersistentConnectionServesSeveralSessions(): void
    {
        $opened = fn (): int => $this->redis->info('stats')['total_connections_received'];
        $before = $opened();
        $steps = 'start add close start add close start add print';
        self::assertSame('3', self::request("$this->path?persistent=1&database=1", $steps)->finish());
        self::assertSame($before + 1, $opened());
    }

    /** @group once */
    public function testTenantsLogInOverTlsAndOverAUnixSocket(): void
    {
        $directory = Scratch::directory();
        $key = openssl_pkey_new(['private_key_bits' => 2048]);
        $certificate = openssl_csr_sign(openssl_csr_new(['commonName' => '127.0.0.1'], $key), null, $key, 1);
        openssl_x509_export_to_file($certificate, "$directory/cert.pem");
        openssl_pkey_export_to_file($key, "$directory/key.pem");
        $daemon = Daemon::start([
            'kv.secret' => 'my-secret',
            'kv.redis_compat.socket' => "$directory/kv.sock",
            'kv.redis_compat.tls_cert' => "$directory/cert.pem",
            'kv.redis_compat.tls_key' => "$directory/key.pem",
        ]);
        $login = static fn (string $host): array => [$host, hash_hmac('sha256', $host, 'my-secret')];
        $visit = static fn (string $path, array $login): string => self::request(
            "$path?" . http_build_query(['auth' => $login]),
            'start add print',
            ["openssl.cafile=$directory/cert.pem", ...self::LOCKING],
        )->finish();

        self::assertSame('1', $visit("tls://{$daemon->address()}", $login('a.example')));
        self::assertSame('2', $visit("unix://$directory/kv.sock", $login('a.example')));
        self::assertSame('1', $visit("tls://{$daemon->address()}", $login('b.example')));

        $tls = new Redis();
        $tls->connect('tls://127.0.0.1', $daemon->port, 30, null, 0, 30, [
            'stream' => ['cafile' => "$directory/cert.pem"],
            'auth' => $login('a.example'),
        ]);
        $large = random_bytes(1 << 20);
        self::assertTrue($tls->set('large', $large));
        $unix = new Redis();
        $unix->connect("$directory/kv.sock");
        $refusal = self::thrown(\RedisException::class, static fn (): bool => $unix->auth(['a.example', 'wrong']));
        self::assertStringStartsWith('WRONGPASS', $refusal->getMessage());
        $unix->auth($login('a.example'));
        self::assertSame(['n|i:2;', $large], $unix->mget([self::KEY, 'large']));
        self::assertSame($large, $tls->get('large'));
    }

    /** @param list<string> $ini */
    private static function request(string $path, string $steps, array $ini = [], string $id = self::ID): Process
    {
        $options = [];
        $handler = ['session.save_handler=redis', "session.save_path=\"$path\"", 'session.gc_maxlifetime=1440'];
        foreach ([...$handler, 'session.use_strict_mode=0', ...$ini] as $setting) {
            array_push($options, '-d', $setting);
        }
        return Process::php([...$options, __DIR__ . '/fixtures/session.php', $id, ...explode(' ', $steps)]);
    }
}
