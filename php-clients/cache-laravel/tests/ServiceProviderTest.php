<?php

declare(strict_types=1);

namespace Ephpm\Cache\Laravel\Tests;

use Ephpm\Cache\Laravel\EphpmCacheServiceProvider;
use Ephpm\Cache\Laravel\InMemoryKvOps;
use Ephpm\Cache\Laravel\KvOpsInterface;
use Ephpm\Testing\DaemonTestCase;
use Ephpm\Testing\Scratch;
use Illuminate\Cache\CacheServiceProvider;
use Illuminate\Cache\Events\KeyWritten;
use Illuminate\Config\Repository;
use Illuminate\Foundation\Application;
use Illuminate\Session\SessionServiceProvider;
use InvalidArgumentException;

final class ServiceProviderTest extends DaemonTestCase
{
    public function testTheStoreExistsWithoutAnEntryAndFiresEvents(): void
    {
        $app = self::application([]);
        $written = [];
        $app['events']->listen(KeyWritten::class, function (KeyWritten $event) use (&$written): void {
            $written[] = $event->key;
        });

        $app['cache']->store('ephpm')->put('k', 'v', 1000);

        self::assertSame(['shop:k'], $this->keys());
        self::assertSame(['k'], $written);
    }

    public function testABoundStoreReplacesTheDaemonForCacheAndSessions(): void
    {
        $app = self::application([]);
        $app->instance(KvOpsInterface::class, $ops = new InMemoryKvOps());

        $app['cache']->store('ephpm')->forever('k', 1);
        $session = $app['session']->driver();
        $session->save();

        self::assertSame('1', $ops->get('shop:k'));
        self::assertTrue($ops->exists("laravel_session:{$session->getId()}"));
        self::assertSame([], $this->keys());
    }

    public function testSessionsRefuseAStoreOfAnotherDriver(): void
    {
        $app = self::application(['session.store' => 'array', 'cache.stores.array' => ['driver' => 'array']]);

        $error = self::thrown(InvalidArgumentException::class, fn () => $app['session']->driver());

        self::assertStringContainsString('session.store', $error->getMessage());
    }

    private static function application(array $config): Application
    {
        $app = new Application(Scratch::directory());
        $app->instance('config', new Repository());
        $app['config']->set($config + [
            'cache.prefix' => 'shop',
            'session.driver' => 'ephpm',
            'session.cookie' => 'session',
            'session.lifetime' => 120,
        ]);
        $app->register(EphpmCacheServiceProvider::class);
        $app->register(CacheServiceProvider::class);
        $app->register(SessionServiceProvider::class);
        return $app;
    }
}
