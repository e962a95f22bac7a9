<?php

declare(strict_types=1);

namespace Ephpm\Testing;

/** Temporary directories and free ports. The directories are removed when the test run ends. */
final class Scratch
{
    private static ?string $root = null;
    /** @var array<int, true> */
    private static array $ports = [];

    public static function directory(): string
    {
        if (self::$root === null) {
            self::$root = sys_get_temp_dir() . '/ephpm-kv-test-' . bin2hex(random_bytes(4));
            register_shutdown_function(static function (): void {
                Process::killAll();
                exec('rm -rf ' . escapeshellarg(self::$root));
            });
        }
        $directory = self::$root . '/' . bin2hex(random_bytes(4));
        mkdir($directory, 0777, true);
        return $directory;
    }

    /** A loopback port below the range of outgoing connections, which could take it before it is bound. */
    public static function port(): int
    {
        do {
            $port = random_int(10_000, 32_000);
        } while (isset(self::$ports[$port]) || !($socket = @stream_socket_server("tcp://127.0.0.1:$port")));
        fclose($socket);
        self::$ports[$port] = true;
        return $port;
    }
}
