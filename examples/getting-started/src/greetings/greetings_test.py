import unittest

from src.greetings.greetings import welcome


class WelcomeTest(unittest.TestCase):
    def test_counts_guests(self):
        self.assertEqual(welcome("world", 22), "Welcome, world. You are our 22nd guest.")
