<?php

declare(strict_types=1);

namespace Ephpm\Cache\Laravel;

use Ephpm\Kv\KvException;
use Ephpm\Kv\KvOpsInterface;
use SensitiveParameter;
use SessionHandlerInterface;

/**
 * Laravel's sessions, outside every cache prefix. Like Laravel's own drivers it takes no lock: routes
 * ask for one with block(). It keeps no state, so a long-lived worker can share it between requests.
 */
final class EphpmSessionHandler implements SessionHandlerInterface
{
    public const PREFIX = 'laravel_session:';

    public function __construct(
        private readonly KvOpsInterface $ops,
        private readonly int $ttlSeconds,
        private readonly string $prefix = self::PREFIX,
    ) {
    }

    public function open(string $path, string $name): bool
    {
        return true;
    }

    public function close(): bool
    {
        return true;
    }

    public function read(#[SensitiveParameter] string $id): string
    {
        return $this->ops->get($this->prefix . $id) ?? '';
    }

    /** Laravel ignores the result, so a refusal is an exception. */
    public function write(#[SensitiveParameter] string $id, #[SensitiveParameter] string $data): bool
    {
        return $this->ops->set($this->prefix . $id, $data, max(1, $this->ttlSeconds))
            ?: throw new KvException('The store refused to save the session.');
    }

    public function destroy(#[SensitiveParameter] string $id): bool
    {
        $this->ops->del($this->prefix . $id);
        return true;
    }

    /** Sessions expire in the store. */
    public function gc(int $max_lifetime): int
    {
        return 0;
    }
}
