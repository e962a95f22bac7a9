<?php

declare(strict_types=1);

namespace Ephpm\Cache\Laravel\Tests;

use Ephpm\Testing\DaemonTestCase;
use Ephpm\Testing\Fpm;
use Ephpm\Testing\Process;
use Ephpm\Testing\Scratch;

/** A whole application, under php-fpm, artisan and a long-lived worker. */
final class ApplicationTest extends DaemonTestCase
{
    private const APP = __DIR__ . '/fixtures/app.php';

    /**
     * @testWith ["ephpm"]
     *           ["cache"]
     */
    public function testSessionsOutliveCacheClear(string $driver): void
    {
        $fpm = new Fpm(1, $environment = self::environment(['session.driver' => $driver]));
        [$id] = explode(' ', $fpm->get(self::APP, ['path' => '/add']));
        self::assertSame('1', $fpm->get(self::APP, ['path' => '/count']), $fpm->errors());
        self::assertSame(["laravel_session:$id", 'shop:n'], $this->keys());
        self::assertEqualsWithDelta(7200, $this->redis->ttl("laravel_session:$id"), 60);

        Process::php([self::APP, 'cache:clear'], $environment)->finish();

        self::assertSame(["laravel_session:$id"], $this->keys());
        self::assertSame("$id 2", $fpm->get(self::APP, ['path' => '/add'], "session=$id"));
        $fpm->get(self::APP, ['path' => '/logout'], "session=$id");
        self::assertSame(0, $this->redis->exists("laravel_session:$id"));
    }

    public function testAStoreEntrySetsPrefixAndConnectionForCacheAndSessions(): void
    {
        $store = ['driver' => 'ephpm', 'prefix' => 'cache', 'session_prefix' => 'shop:'];
        $store['dsn'] = $this->daemon->dsn(['database' => 4]);
        $fpm = new Fpm(1, self::environment(['cache.stores.ephpm' => $store]));

        $fpm->get(self::APP, ['path' => '/count']);
        [$id] = explode(' ', $fpm->get(self::APP, ['path' => '/add']));

        $this->redis->select(4);
        self::assertSame(['cache:n', "laravel_session:shop:$id"], $this->keys(), $fpm->errors());
    }

    public function testTheThrottleMiddleware(): void
    {
        $fpm = new Fpm(1, self::environment());

        $responses = array_map(fn () => $fpm->get(self::APP, ['path' => '/limited']), range(1, 3));

        self::assertSame(['allowed', 'allowed', 'status 429'], $responses, $fpm->errors());
    }

    public function testABlockingRouteLosesNoWriteWhateverTheDefaultCacheIs(): void
    {
        $arrayCache = ['cache.default' => 'array', 'cache.stores.array' => ['driver' => 'array']];
        $fpm = new Fpm(6, self::environment($arrayCache));
        [$id] = explode(' ', $fpm->get(self::APP, ['path' => '/add']));

        $requests = array_map(fn () => $fpm->send(self::APP, ['path' => '/add-blocking'], "session=$id"), range(1, 30));
        $responses = array_map(fn ($request) => Fpm::receive($request)['body'], $requests);

        self::assertEqualsCanonicalizing(array_map(fn (int $n) => "$id $n", range(2, 31)), $responses, $fpm->errors());
    }

    public function testALongLivedWorkerKeepsItsUsersApart(): void
    {
        [$ann, $bob] = [str_repeat('a', 40), str_repeat('b', 40)];
        $worker = Process::php([self::APP], self::environment() + ['APP_WORKER' => '1']);

        array_map($worker->send(...), [$ann, $ann, $bob, $ann, 'quit']);

        self::assertSame("$ann 1\n$ann 2\n$bob 1\n$ann 3\n", $worker->finish());
    }

    private static function environment(array $config = []): array
    {
        $base = Scratch::directory();
        mkdir("$base/bootstrap/cache", 0777, true);
        mkdir("$base/config");
        file_put_contents("$base/config/app.php", '<?php return ["env" => "production", "timezone" => "UTC"];');
        return ['APP_BASE' => $base, 'APP_CONFIG' => json_encode($config + [
            'cache.default' => 'ephpm',
            'cache.prefix' => 'shop',
            'session.driver' => 'ephpm',
            'session.lifetime' => 120,
            'session.cookie' => 'session',
            'session.lottery' => [1, 1],
            'session.expire_on_close' => false,
            'session.path' => '/',
            'session.domain' => null,
        ])];
    }
}
