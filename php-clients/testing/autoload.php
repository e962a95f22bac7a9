<?php

/**
 * Loads the packages, the test support and Debian's Predis. Scripts that tests start require this.
 */

declare(strict_types=1);

require_once __DIR__ . '/../autoload.php';
require_once 'Predis/autoload.php';

spl_autoload_register(static function (string $class): void {
    foreach (['Ephpm\\Testing\\' => '/', 'Ephpm\\Compat\\' => '/../compat/support/'] as $prefix => $root) {
        $file = __DIR__ . $root . substr($class, strlen($prefix)) . '.php';
        if (str_starts_with($class, $prefix) && is_file($file)) {
            require $file;
        }
    }
});
