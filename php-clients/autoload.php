<?php

/**
 * Loads the four packages from this directory, for applications that do not use Composer.
 */

declare(strict_types=1);

spl_autoload_register(static function (string $class): void {
    $roots = [
        'Ephpm\\Kv\\' => '/kv-client/src/',
        'Ephpm\\SessionHandler\\' => '/session-handler/src/',
        'Ephpm\\Cache\\Laravel\\' => '/cache-laravel/src/',
        'Ephpm\\Cache\\Symfony\\' => '/cache-symfony/src/',
    ];
    foreach ($roots as $namespace => $root) {
        if (str_starts_with($class, $namespace)) {
            $file = __DIR__ . $root . strtr(substr($class, strlen($namespace)), '\\', '/') . '.php';
            // Unlike is_file(), realpath() is answered from a cache that outlives the request.
            if (realpath($file) !== false) {
                require $file;
            }
            return;
        }
    }
});

require_once __DIR__ . '/kv-client/src/functions.php';
