<?php

declare(strict_types=1);

namespace Ephpm\Kv;

/**
 * Remembers which hosts failed lately, so that one request pays a dead host's timeout and the others
 * go around it. PHP keeps nothing between requests, so the memory is an empty file for each host,
 * whose modification time is that of the failure. It only changes the order in which hosts are tried.
 *
 * @internal
 */
final class DeadHosts
{
    /** @var array<string, int> the notes that this request has seen or made, even if it could not write them */
    private static array $failedAt = [];

    /**
     * @param list<string> $addresses
     * @return \Generator<string> the addresses, with those that failed lately at the end
     */
    public static function lastAmong(array $addresses, float $retryAfter): \Generator
    {
        $dead = [];
        foreach ($addresses as $address) {
            $file = self::file($address);
            \clearstatcache();
            $failedAt = (@\is_file($file) ? \filemtime($file) : null) ?: self::$failedAt[$address] ?? null;
            if ($failedAt !== null) {
                self::$failedAt[$address] = $failedAt;
                if (\abs(\time() - $failedAt) < $retryAfter) {
                    $dead[] = $address;
                    continue;
                }
                // This request tries the host again; the others keep away until it knows.
                self::add($address);
            }
            yield $address;
        }
        yield from $dead;
    }

    public static function add(string $address): void
    {
        self::$failedAt[$address] = \time();
        @\touch(self::file($address));
    }

    public static function remove(string $address): void
    {
        if (!isset(self::$failedAt[$address])) {
            return;
        }
        unset(self::$failedAt[$address]);
        $file = self::file($address);
        if (@\is_file($file)) {
            @\unlink($file);
        }
    }

    private static function file(string $address): string
    {
        $user = \function_exists('posix_geteuid') ? \posix_geteuid() : '';
        return \sys_get_temp_dir() . "/ephpm-kv-dead-$user-" . \md5($address);
    }
}
