<?php

declare(strict_types=1);

namespace Ephpm\Cache\Laravel;

use Ephpm\Kv\KvOpsInterface as Ops;
use Ephpm\Kv\SocketKvOps;
use Illuminate\Cache\CacheManager;
use Illuminate\Contracts\Cache\Repository;
use Illuminate\Contracts\Container\Container;
use Illuminate\Session\SessionManager;
use Illuminate\Support\ServiceProvider;
use InvalidArgumentException;

/** Adds the cache driver "ephpm", a store of that name, and the session drivers "ephpm" and "cache". */
final class EphpmCacheServiceProvider extends ServiceProvider
{
    private const NAME = 'ephpm';
    private const SESSION_DRIVERS = [self::NAME, 'cache'];

    /** Everything happens here rather than in boot(), as other providers use the cache while they boot. */
    public function register(): void
    {
        $config = $this->app->make('config');
        if (!$config->has('cache.stores.' . self::NAME)) {
            $config->set('cache.stores.' . self::NAME, ['driver' => self::NAME]);
        }
        // The default cache store may be local to one machine, where a lock would not hold.
        if (in_array($config->get('session.driver'), self::SESSION_DRIVERS, true)) {
            $config->set('session.block_store', $config->get('session.block_store') ?? self::sessionStore($this->app));
        }

        // The managers rebind the closures that they are given, so these reach the methods by value.
        $repository = self::repository(...);
        $handler = self::sessionHandler(...);
        $this->callAfterResolving('cache', static function (CacheManager $cache) use ($repository): void {
            $cache->extend(self::NAME, fn (Container $app, array $store): Repository => $repository($app, $store));
        });
        $this->callAfterResolving('session', static function (SessionManager $sessions) use ($handler): void {
            foreach (self::SESSION_DRIVERS as $driver) {
                $sessions->extend($driver, fn (Container $app): EphpmSessionHandler => $handler($app));
            }
        });
    }

    /** @param array<string, mixed> $store */
    private static function repository(Container $app, #[\SensitiveParameter] array $store): Repository
    {
        $config = $app->make('config');
        return $app->make('cache')->repository(new EphpmStore(
            (string) ($store['prefix'] ?? $config->get('cache.prefix')),
            self::ops($app, $store),
            $config->get('cache.serializable_classes') ?? true,
        ), $store);
    }

    private static function sessionHandler(Container $app): EphpmSessionHandler
    {
        $config = $app->make('config');
        $name = self::sessionStore($app);
        $store = $config->get("cache.stores.$name");
        if (($store['driver'] ?? null) !== self::NAME) {
            throw new InvalidArgumentException("session.store must name a store with driver ephpm, not \"$name\".");
        }
        return new EphpmSessionHandler(
            self::ops($app, $store),
            (int) ((float) $config->get('session.lifetime') * 60),
            EphpmSessionHandler::PREFIX . ($store['session_prefix'] ?? ''),
        );
    }

    /** The cache store whose connection the sessions use. */
    private static function sessionStore(Container $app): string
    {
        $config = $app->make('config');
        $default = $config->get('cache.default');
        return $config->get('session.store')
            ?: ($config->get("cache.stores.$default.driver") === self::NAME ? $default : self::NAME);
    }

    /** @param array<string, mixed> $store */
    private static function ops(Container $app, #[\SensitiveParameter] array $store): Ops
    {
        foreach ([KvOpsInterface::class, Ops::class] as $binding) {
            if ($app->bound($binding)) {
                return $app->make($binding);
            }
        }
        return new SocketKvOps(($store['dsn'] ?? null) ?: null);
    }
}
