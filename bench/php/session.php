<?php

/**
 * One session request under php-fpm: it adds 1 to a session of about 2 KB. As a command, with a number
 * of requests and of sessions, it makes them in a loop and prints the seconds that they took.
 *
 * SESSION_AUTOLOAD chooses the ephpm-kv handler. Without it, php.ini decides. A request without an id
 * opens no session.
 */

declare(strict_types=1);

if (getenv('SESSION_AUTOLOAD')) {
    require getenv('SESSION_AUTOLOAD');
    session_set_save_handler(new Ephpm\SessionHandler\KvSessionHandler());
}

$request = static function (string $id, int $workMicros): void {
    session_id($id);
    session_start();
    $_SESSION['cart'] ??= str_repeat('x', 2000);
    $_SESSION['n'] = ($_SESSION['n'] ?? 0) + 1;
    if ($workMicros > 0) {
        usleep($workMicros);
    }
    session_write_close();
};

if (PHP_SAPI !== 'cli') {
    if ($_GET['id'] !== '') {
        $request($_GET['id'], (int) $_GET['work']);
    }
    return;
}
$start = hrtime(true);
for ($i = 0; $i < (int) $argv[1]; $i++) {
    $request('user' . $i % (int) $argv[2], 0);
}
echo (hrtime(true) - $start) / 1e9;
