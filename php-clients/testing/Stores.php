<?php

declare(strict_types=1);

namespace Ephpm\Testing;

use Ephpm\Kv\SocketKvOps;

/** Every kind of store that a package has to work over. */
final class Stores
{
    /**
     * @param string $package the namespace whose own stores are used
     * @return array<string, array{\Closure}> for a data provider
     */
    public static function of(string $package): array
    {
        return [
            'socket' => [static fn () => new SocketKvOps()],
            'memory' => [static fn () => new ("$package\\InMemoryKvOps")()],
            'functions' => [static fn () => new ("$package\\SapiKvOps")()],
            'basic' => [static fn () => new BasicKvOps()],
        ];
    }
}
