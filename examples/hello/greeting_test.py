import unittest

from examples.hello.greeting import greet


class GreetTest(unittest.TestCase):
    def test_names_the_person(self):
        self.assertEqual(greet("Ada"), "Hello, Ada!")
