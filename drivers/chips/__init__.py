"""What a chip does with writes and time. Nothing here touches hardware."""
